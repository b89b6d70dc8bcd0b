"""Sets a board's DS3231 by the laptop's clock, and holds any calendar against that clock."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from ltcds_host.common.errors import LtcdsError
from ltcds_host.deploy import bundle
from ltcds_host.deploy.findings import Finding, Level
from ltcds_host.deploy.repl import Repl
from ltcds_host.deploy.trial import attempt, explain

TICKS = 1 << 30
UNIX_2020 = 1_577_836_800
YEARS = range(2026, 2054)  # from this release until the motes' count of seconds ends
PINGS = 6
SET_TRIES = 3
SET_WITHIN_SECONDS = 0.25
AGREE_SECONDS = 2.0
AGED_SECONDS = 65.0  # a year at the chip's 2 ppm


class Ticks(NamedTuple):
    """The board's ticks at a time of the laptop's."""

    ticks: int
    seconds: float

    def ticks_at(self, seconds: float) -> int:
        return (self.ticks + round((seconds - self.seconds) * 1000)) % TICKS

    def seconds_at(self, ticks: int) -> float:
        return self.seconds + ((ticks - self.ticks + TICKS // 2) % TICKS - TICKS // 2) / 1000


def laptop_seconds() -> float:
    return time.time()


def judge_chip(repl: Repl, pins: list[int], set_it: bool) -> Iterator[Finding]:
    """A chip that runs is set only on request: it may know the time better than this laptop."""
    if not repl.run("from ltcds_boards.gauges import board_name\nprint(bool(board_name()))"):
        yield Finding(Level.NOTE, "it has no pins, so its calendar is this computer's clock.")
        return
    ahead, fault = _ahead(repl)
    if ahead is not None and not set_it:
        advice = " If the laptop is right, set the chip with --rtc."
        off = abs(ahead) > AGED_SECONDS
        yield Finding(
            Level.DOUBT if off else Level.NOTE, f"the DS3231 {_against(ahead)}." + advice * off
        )
        return
    if datetime.fromtimestamp(laptop_seconds(), UTC).year not in YEARS:
        yield Finding(Level.FAULT, "the laptop's date is wrong, so the DS3231 was not set.")
        return
    if not set_it and "lost the time" in fault:
        yield Finding(Level.DOUBT, "the DS3231 had lost the time; its coin cell may be flat.")
    if "no DS3231" not in fault and "held low" not in fault:
        for _ in range(SET_TRIES):
            try:
                _set(repl, pins)
            except LtcdsError as error:
                fault = str(error).rpartition(": ")[2]
                continue
            ahead, fault = _ahead(repl)
            if ahead is not None and abs(ahead) <= SET_WITHIN_SECONDS:
                yield Finding(Level.NOTE, f"the DS3231 was set; read back, it {_against(ahead)}.")
                return
            fault = fault if ahead is None else f"once set, it {_against(ahead)}"
    where = "SDA {} and SCL {}".format(*pins) if pins else "the usual pins (see rtc_pins)"
    yield Finding(Level.FAULT, f"no calendar: {fault}. Check the chip's wiring to {where}.")


def judge_sensors_utc(repl: Repl) -> Iterator[Finding]:
    result = attempt(repl, "utc")
    if "traceback" in result:
        yield Finding(Level.FAULT, f"the sensor's utc() {explain(result['traceback'])}")
    elif result["utc"] is None:
        yield Finding(Level.NOTE, "the sensor's utc() does not know the time yet.")
    else:
        ahead = _seconds_ahead(repl, result["utc"])
        off = abs(ahead) > AGREE_SECONDS
        yield Finding(
            Level.DOUBT if off else Level.NOTE,
            f"the sensor's utc() {_against(ahead)}." + " One of them is wrong." * off,
        )


def _against(ahead: float) -> str:
    return f"is {abs(ahead):,.2f} s {'ahead of' if ahead > 0 else 'behind'} the laptop"


def _ahead(repl: Repl) -> tuple[float | None, str]:
    """How far the chip is ahead of the laptop, or else why it cannot be read."""
    result = attempt(repl, "utc")
    if "traceback" in result:
        return None, result["traceback"].strip().splitlines()[-1].partition(": ")[2]
    return _seconds_ahead(repl, result["utc"]), ""


def _seconds_ahead(repl: Repl, utc: tuple[int, int, bool]) -> float:
    return UNIX_2020 + utc[0] - _ping(repl).seconds_at(utc[1])


def _ping(repl: Repl) -> Ticks:
    """From the quickest of a few round trips, so it is out by half of that at most."""
    trips = []
    for _ in range(PINGS):
        sent = laptop_seconds()
        ticks = repl.run("import time\nprint(time.ticks_ms())")
        trip = laptop_seconds() - sent
        trips.append((trip, Ticks(ticks % TICKS, sent + trip / 2)))
    return min(trips)[1]


def _set(repl: Repl, pins: list[int]) -> None:
    """The board waits for a second to begin, so the cable's delay does not count."""
    repl.run(bundle.script(bundle.SET_CHIP))
    ticks = _ping(repl)
    second = int(laptop_seconds() + 1.5)
    date = datetime.fromtimestamp(second, UTC)
    arguments = (pins, date.timetuple()[:6], date.isoweekday(), ticks.ticks_at(second))
    repl.run(f"print(set_chip{arguments!r})")
