"""Boils a season down, in one pass, to what a page can show: a bounded number of columns."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import ceil, inf, isfinite

from ltcds_host.decode.losses import SKIPPED, Loss
from ltcds_host.decode.season import Reading, Season, Step

EPOCH_COLUMNS = 180
TIME_COLUMNS = 200
DAY_MS = 86_400_000


@dataclass(slots=True)
class Spread:
    """The values of one field of one source within a column of time."""

    low: float = inf
    high: float = -inf
    total: float = 0
    count: int = 0
    uncertain: bool = False

    def add(self, low: float, high: float, total: float, count: int, uncertain: bool) -> None:
        self.low = min(self.low, low)
        self.high = max(self.high, high)
        self.total += total
        self.count += count
        self.uncertain |= uncertain


Series = defaultdict[int, defaultdict[int, Spread]]  # by source and column of time


@dataclass
class Stretch:
    """A run of epochs."""

    first: int
    last: int
    first_ms: int | None = None  # of its first reading
    short: bool = False  # some block was not recovered
    weakest: tuple[int, int] | None = None  # the fewest spare records, and their epoch
    margin: int | None = None  # -1 if short


@dataclass
class Coverage:
    """One source's readings and losses, by column of time."""

    recorded: Counter[int] = field(default_factory=Counter)
    lost: dict[int, Loss] = field(default_factory=dict)


class Digest:
    def __init__(self, season: Season) -> None:
        self.season = season
        self.index = season.index
        self.network = season.index.network
        self.first, self.last = season.index.span()
        epochs = self.last - self.first + 1
        self.epochs_per_stretch = width = ceil(epochs / EPOCH_COLUMNS)
        self.stretches = [
            Stretch(start, min(start + width - 1, self.last))
            for start in range(self.first, self.last + 1, width)
        ]
        self.column_ms = _whole_days(ceil(epochs * self.network.epoch_ms / TIME_COLUMNS))
        self.series = {name: _series() for name in season.fields}
        self.battery = _series()  # in volts
        self.coverage: defaultdict[int, Coverage] = defaultdict(Coverage)
        self.last_values: dict[tuple[int, str], int] = {}  # when, by source and field
        self.wrong: Counter[int] = Counter()
        self.twins: set[int] = set()
        for step in season:
            self._add(step)
        self.losses = [x for x in season.losses if not (x.cause == SKIPPED and x.excused)]
        self.start_ms, self.end_ms = self._span()
        self._coarsen()
        self._add_health()
        for stretch in self.stretches:
            if stretch.short:
                stretch.margin = -1
            elif stretch.weakest:
                stretch.margin = season.margin(stretch.weakest[1])

    def _stretch(self, epoch: int) -> Stretch:
        return self.stretches[max(0, epoch - self.first) // self.epochs_per_stretch]

    def _add(self, step: Step) -> None:
        decoded = step.decoded
        stretch = self._stretch(decoded.epoch)
        for epoch, _ in step.missing:
            self._stretch(epoch).short = True
        if decoded.sources:
            slack = (len(step.records) - len(decoded.sources), decoded.epoch)
            stretch.weakest = min(stretch.weakest or slack, slack)
        if step.readings and stretch.first_ms is None:
            stretch.first_ms = step.readings[0].utc_ms
        self.wrong.update(decoded.wrong_motes)
        self.twins |= decoded.twins
        for reading in step.readings:
            self._add_reading(reading)

    def _add_reading(self, reading: Reading) -> None:
        source, column = reading.source, reading.utc_ms // self.column_ms
        self.coverage[source].recorded[column] += 1
        for (name, series), text in zip(self.series.items(), reading.values, strict=True):
            if text is None:
                continue
            self.last_values[source, name] = reading.utc_ms
            if isfinite((value := float(text)) * 1e200):
                series[source][column].add(value, value, value, 1, reading.error_ms is None)

    def _span(self) -> tuple[int, int]:
        times = [time for loss in self.losses for time in (loss.first_ms, loss.last_ms)]
        for health in self.season.health.values():
            times += [time for time in (health.first_ms, health.last_ms) if time is not None]
        start, end = min(times, default=0), max(times, default=0)
        for coverage in self.coverage.values():  # uncertain times need not be in order
            start = min(start, (min(coverage.recorded) + 1) * self.column_ms)
            end = max(end, max(coverage.recorded) * self.column_ms)
        return start, end

    def _coarsen(self) -> None:
        """Epochs are not counted in a blackout, so a season can be longer than they make it."""
        factor = (self.end_ms - self.start_ms) // (self.column_ms * TIME_COLUMNS)
        if factor < 2:
            return
        self.column_ms *= factor
        for name, series in self.series.items():
            self.series[name] = merged = _series()
            for source, spreads in series.items():
                for at, s in spreads.items():
                    merged[source][at // factor].add(s.low, s.high, s.total, s.count, s.uncertain)
        for coverage in self.coverage.values():
            counts, coverage.recorded = coverage.recorded, Counter()
            for at, count in counts.items():
                coverage.recorded[at // factor] += count

    def _add_health(self) -> None:
        for loss in self.losses:
            columns = range(loss.first_ms // self.column_ms, loss.last_ms // self.column_ms + 1)
            self.coverage[loss.source].lost.update(dict.fromkeys(columns, loss))
        for source, health in self.season.health.items():
            for utc_ms, millivolts in health.battery:
                volts = millivolts / 1000
                self.battery[source][utc_ms // self.column_ms].add(volts, volts, volts, 1, False)


def _series() -> Series:
    return defaultdict(lambda: defaultdict(Spread))


def _whole_days(ms: int) -> int:
    """Columns of about a day would beat against the daily swing, and draw waves that are not."""
    return ceil(ms / DAY_MS) * DAY_MS if ms > DAY_MS // 3 else max(1, ms)
