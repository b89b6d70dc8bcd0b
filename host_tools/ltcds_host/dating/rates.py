"""How fast an era runs, judged by what its motes add to their own clocks to keep up with it.

No clock is out by more than its drift. So an era that one mote finds much too fast cannot be very
slow, nor the other way round, and many motes leave it little room.
"""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from ltcds_host.archive.network import Network
from ltcds_host.dating.evidence import Evidence, format_of, has_time, network_ms
from ltcds_host.dating.limits import DAY_MS, PPM, SETTLE_MS, WANDER, most_drift

RATE_BIAS = 1 << 20  # in a status, which has no negative numbers
FEWEST_MOTES = 3


class Pace(NamedTuple):
    """True milliseconds for each of an era's."""

    likely: float
    least: float
    most: float

    @classmethod
    def of(cls, likely: float, slowest: float, fastest: float) -> "Pace":
        """From how much the era gains, as fractions."""
        return cls(1 / (1 + likely), 1 / (1 + fastest), 1 / (1 + slowest))


def pace_of(rates_ppm: list[int], drift_ppm: int) -> Pace | None:
    if len(rates_ppm) < FEWEST_MOTES:
        return None
    rates = sorted(rate * PPM for rate in rates_ppm)
    most, fixed = most_drift(drift_ppm), drift_ppm * PPM
    # Either extreme may be a faulty clock's.
    slowest, fastest = max(rates[-2] - most, -most), min(rates[1] + most, most)
    if fastest - slowest < WANDER * fixed:
        return None
    middle = rates[len(rates) // 2]
    sane = [rate for rate in rates if abs(rate - middle) <= 2 * most]
    low, high = sorted((sane[-1] - fixed, sane[0] + fixed))
    likely = min(max(fmean(sane), low), high)
    return Pace.of(min(max(likely, slowest), fastest), slowest, fastest)


def daily_paces(
    network: Network, evidence: Evidence, starts: dict[int, int]
) -> dict[tuple[int, int], Pace]:
    """By era and day of its time. `starts` has the first moment known of each era."""
    if not network.nap_ms:  # the rates are those of sleep clocks
        return {}
    said = [
        (health.era, health.time_ms, mote, health.rate_ppm)
        for mote, trail in evidence.trails.items()
        for health in trail.health()
    ]
    said += [
        (
            s.numbers["era"],
            network_ms(s, network.epoch_ms),
            s.mote,
            s.numbers["rate_ppm"] - RATE_BIAS,
        )
        for s in evidence.statuses
        if format_of(s) == 2 and has_time(s) and "rate_ppm" in s.numbers
    ]
    rates: defaultdict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for era, time_ms, mote, rate in said:
        if rate and era is not None and time_ms >= starts.get(era, time_ms) + SETTLE_MS:
            day = time_ms // DAY_MS
            rates[era, day][mote] = rate
            for near in (day - 1, day + 1):
                rates[era, near].setdefault(mote, rate)
    paces = {day: pace_of(list(found.values()), network.drift_ppm) for day, found in rates.items()}
    return {day: pace for day, pace in paces.items() if pace}
