"""The gauges of a swarm's mote: a file for its battery, and the computer's clock for a calendar."""

import time

from micropython import const

from ltcds_boards.gauges.dates import clock

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

_TICKS = const(0x3FFFFFFF)
_UNIX_2020 = const(1_577_836_800)


def battery_mv(pin: int, ratio: int) -> int:
    with open("../battery_mv") as file:
        return int(file.read())


def next_second(pins: "Sequence[int]") -> tuple[int, int]:
    seconds, ms = divmod(time.time_ns() // 1_000_000, 1000)
    return seconds - _UNIX_2020, (clock() - ms) & _TICKS
