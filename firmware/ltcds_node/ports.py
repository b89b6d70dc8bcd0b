"""The narrow interfaces that the agent's parts are swapped behind.

Only type checkers load this module.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from ltcds_node.spread.estimates import Estimates


class Radio(Protocol):
    def send(self, frame: bytearray, to: int) -> bool:
        """Copy `frame` and broadcast it once the channel is clear; False if there is no room.

        Two frames in a row are usual. `to` is the only mote that will care, or `EVERYONE`.
        """

    def power(self, on: bool) -> None:
        """Switch the radio on or off. It starts off."""


class Flash(Protocol):
    """A flat folder of files. A failure raises OSError; a write is durable once it returns."""

    def names(self) -> list[str]: ...

    def size(self, name: str) -> int: ...

    def read(self, name: str, offset: int, size: int) -> bytes:
        """Up to `size` bytes: fewer at the end of the file."""

    def write(self, name: str, data: bytes, append: bool) -> None:
        """Add to the file or replace it, creating it if need be."""

    def remove(self, name: str) -> None: ...


class Sensor(Protocol):
    def read(self) -> Sequence[int | float | str | None] | None:
        """A value for each field, or None for no sample at all.

        Text is kept digit for digit, a float to six figures. None is a missing value.
        """


class Console(Protocol):
    def write(self, line: bytes, /) -> object:
        """Send one whole line to the laptop."""


class Saved(Protocol):
    """A part whose state outlives a reboot. It fills and reads its own items of the checkpoint."""

    def save(self, checkpoint: list[Any]) -> None: ...

    def restore(self, checkpoint: list[Any]) -> None: ...


class Spread(Protocol):
    """How blocks travel. It runs from `start` to `stop`, once an epoch."""

    @property
    def estimates(self) -> Estimates: ...

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def on_frame(self, kind: int) -> None:
        """Act on the frame that `Air` has just admitted."""
