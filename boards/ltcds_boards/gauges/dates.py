"""Dates as the agent counts them: seconds since the start of 2020, in UTC."""

from time import ticks_ms

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

_TICKS = const(0x3FFFFFFF)
_LAST_YEAR = const(2053)  # later seconds do not fit a small integer
_MONTH_DAYS = const(b"\x1f\x1c\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f")


def clock() -> int:
    return ticks_ms() & _TICKS  # type: ignore[operator]  # the stubs hide the int


def to_seconds(date: "Sequence[int]") -> int:
    """From a year, month, day, hour, minute and second. The nrf port has no `time.mktime`."""
    year, month, day, hour, minute, second = (int(number) for number in date[:6])
    leap = year % 4 == 0
    if not (
        2020 <= year <= _LAST_YEAR
        and 1 <= month <= 12
        and 1 <= day <= _MONTH_DAYS[month - 1] + (leap and month == 2)
        and 0 <= hour < 24
        and 0 <= minute < 60
        and 0 <= second <= 60  # a GPS counts leap seconds
    ):
        raise OSError("not a date from 2020 to 2053")
    days = (year - 2020) * 365 + (year - 2017) // 4
    days += sum(_MONTH_DAYS[: month - 1]) + (leap and month > 2) + day - 1
    return ((days * 24 + hour) * 60 + minute) * 60 + second


def coarse_utc(date: "Sequence[int] | None") -> "tuple[int, int, bool] | None":
    """A date that is true now. Its second began half a second ago, give or take as much."""
    return None if date is None else (to_seconds(date), (clock() - 500) & _TICKS, True)
