"""What `deploy` has to say about one board."""

from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    NOTE = 0
    DOUBT = 1  # the mote works, but is not called verified
    FAULT = 2  # it will not do what it was deployed for


class Finding(NamedTuple):
    level: Level
    text: str
