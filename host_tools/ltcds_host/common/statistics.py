"""95% confidence intervals for figures measured over several emulated networks."""

from collections.abc import Sequence
from math import inf, sqrt
from statistics import fmean, stdev
from typing import NamedTuple

_Z = 1.96
_STUDENT = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23)  # by degrees of freedom


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def _student(samples: int) -> float:
    return _STUDENT[samples - 2] if samples - 1 <= len(_STUDENT) else _Z + 2.6 / (samples - 1)


def mean_interval(values: Sequence[float]) -> Interval:
    """Where the mean lies. One value says nothing about that."""
    mean = fmean(values)
    margin = _student(len(values)) * stdev(values) / sqrt(len(values)) if values[1:] else inf
    return Interval(mean, mean - margin, mean + margin)


def prediction_interval(values: Sequence[float], least_deviation: float = 0) -> Interval:
    """Where one more value would lie. It takes two values or more."""
    deviation = max(stdev(values), least_deviation)
    margin = _student(len(values)) * deviation * sqrt(1 + 1 / len(values))
    return Interval(fmean(values), fmean(values) - margin, fmean(values) + margin)


def share_interval(shares: Sequence[float], trials_each: int) -> Interval:
    """For a chance measured in each network: the wider of the spread between them and Wilson's."""
    mean, low, high = mean_interval(shares)
    if len(shares) == 1:
        low = high = mean
    trials = trials_each * len(shares)
    centre = (mean + _Z**2 / (2 * trials)) / (1 + _Z**2 / trials)
    margin = _Z * sqrt(mean * (1 - mean) / trials + _Z**2 / (4 * trials**2)) / (1 + _Z**2 / trials)
    return Interval(mean, max(0, min(low, centre - margin)), min(1, max(high, centre + margin)))
