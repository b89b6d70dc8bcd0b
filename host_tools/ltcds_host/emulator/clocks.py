"""The weather, and how fast a mote's clock runs in it. A rate is in ticks per true millisecond."""

import math
from collections.abc import Sequence
from random import Random
from statistics import fmean

from ltcds_host.emulator.boards import Board

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS

# No figure was found for how an ESP32's sleep clock moves with temperature. All are assumptions.
RC_ERROR_PPM = 5_000  # at the field's mean temperature; esp-idf issue 6030 reports 3,300
RC_PPM_PER_C = (25, 100)
MEAN_C = 12.0
SWING_C = 5.0  # either side of the mean, lowest at 3:00
SUN_C = 4.0  # the most that a mote in the sun is warmer than one in the shade
SUNNIEST_HOUR = (9, 15)

FORK_PPM_PER_C2 = -0.034  # a tuning-fork crystal's usual curve
FORK_TURNOVER_C = 25

PLAIN_CRYSTAL_PPM = 40


class Weather:
    """The air over the whole field: a record that repeats when it ends, or else a daily swing."""

    def __init__(self, record: Sequence[float] = (), step_ms: float = HOUR_MS) -> None:
        self.mean_c = fmean(record) if record else MEAN_C
        self._record = record
        self._step_ms = step_ms

    def air_c(self, time_ms: float) -> float:
        record = self._record
        if not record:
            return MEAN_C - SWING_C * math.cos(math.tau * (time_ms - 3 * HOUR_MS) / DAY_MS)
        step, part = divmod(time_ms / self._step_ms, 1)
        before, after = record[int(step) % len(record)], record[int(step + 1) % len(record)]
        return before + part * (after - before)


class Oscillator:
    """The clock of no board in particular: one fixed error awake, and another asleep."""

    def __init__(self, drift_ppm: float, rng: Random) -> None:
        self._awake = 1 + rng.uniform(-1, 1) * min(PLAIN_CRYSTAL_PPM, drift_ppm) / 1e6
        self._asleep = 1 + rng.uniform(-1, 1) * drift_ppm / 1e6

    def awake(self, time_ms: float) -> float:
        return self._awake

    def asleep(self, time_ms: float) -> float:
        return self._asleep


class BoardOscillator(Oscillator):
    """`wander` multiplies all that the temperature does."""

    def __init__(self, board: Board, weather: Weather, wander: float, rng: Random) -> None:
        self._weather = weather
        self._wander = wander
        self._is_rc = board.rc_sleep_clock
        self._awake = 1 + rng.uniform(-1, 1) * board.crystal_ppm / 1e6
        self._asleep = 1 + rng.uniform(-1, 1) * RC_ERROR_PPM / 1e6
        self._per_c = rng.uniform(*RC_PPM_PER_C) / 1e6
        self._sun_c = rng.uniform(0, SUN_C)
        self._sunniest_ms = rng.uniform(*SUNNIEST_HOUR) * HOUR_MS

    def air_c(self, time_ms: float) -> float:
        sun = math.cos(math.tau * (time_ms - self._sunniest_ms) / DAY_MS)
        return self._weather.air_c(time_ms) + (self._sun_c * sun if sun > 0 else 0)

    def awake(self, time_ms: float) -> float:
        if self._is_rc:
            return self._awake
        off_c = self.air_c(time_ms) - FORK_TURNOVER_C
        return self._awake + self._wander * FORK_PPM_PER_C2 / 1e6 * off_c * off_c

    def asleep(self, time_ms: float) -> float:
        if not self._is_rc:
            return self.awake(time_ms)
        off_c = self.air_c(time_ms) - self._weather.mean_c
        return self._asleep + self._wander * self._per_c * off_c
