"""Boils a season down, in one pass, to what a page can show: a bounded number of columns."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import ceil, inf, isfinite
from random import Random

import numpy as np

from ltcds_host.archive.network import Network
from ltcds_host.decode.algebra import owners_needed
from ltcds_host.decode.epoch import system_of
from ltcds_host.decode.season import Reading, Season, Step

EPOCH_COLUMNS = 240
TIME_COLUMNS = 200
MARGIN_ORDERS = 20


@dataclass
class Spread:
    """The values of one field of one source within a column of time."""

    low: float = inf
    high: float = -inf
    total: float = 0
    count: int = 0
    uncertain: bool = False


@dataclass
class Column:
    """A run of epochs."""

    first: int
    last: int
    recovered: Counter[int] = field(default_factory=Counter)  # blocks, by source
    missing: Counter[int] = field(default_factory=Counter)
    weakest: tuple[int, int] | None = None  # the fewest spare symbols, and their epoch
    margin: int | None = None  # -1 if some epoch was not recovered


class Digest:
    def __init__(self, season: Season) -> None:
        self.season = season
        self.network = network = season.index.network
        self.first, self.last = season.index.span()
        epochs = self.last - self.first + 1
        self.epochs_per_column = width = ceil(epochs / EPOCH_COLUMNS)
        self.columns = [
            Column(start, min(start + width - 1, self.last))
            for start in range(self.first, self.last + 1, width)
        ]
        self.column_ms = max(1, epochs * network.epoch_ms // TIME_COLUMNS)
        self.series: list[defaultdict[int, defaultdict[int, Spread]]] = [
            defaultdict(lambda: defaultdict(Spread)) for _ in network.fields
        ]  # by field, source and column of time
        self.wrong: Counter[int] = Counter()
        self.twins: set[int] = set()
        for step in season:
            self._add(step)
        for column in self.columns:
            if column.missing:
                column.margin = -1
            elif column.weakest:
                column.margin = _margin(network, season, column.weakest[1])

    @property
    def sources(self) -> list[int]:
        return sorted({source for c in self.columns for source in (*c.recovered, *c.missing)})

    def _column(self, epoch: int) -> Column:
        return self.columns[(epoch - self.first) // self.epochs_per_column]

    def _add(self, step: Step) -> None:
        decoded = step.decoded
        column = self._column(decoded.epoch)
        column.recovered.update(decoded.blocks.keys())
        for epoch, source in step.missing:
            self._column(epoch).missing[source] += 1
        if decoded.sources:
            slack = (len(step.records) - len(decoded.sources), decoded.epoch)
            column.weakest = min(column.weakest or slack, slack)
        self.wrong.update(decoded.wrong_motes)
        self.twins |= decoded.twins
        for reading in step.readings:
            self._add_reading(reading)

    def _add_reading(self, reading: Reading) -> None:
        for series, text in zip(self.series, reading.values, strict=True):
            if text is not None and isfinite((value := float(text)) * 1e200):
                spread = series[reading.source][reading.utc_ms // self.column_ms]
                spread.low = min(spread.low, value)
                spread.high = max(spread.high, value)
                spread.total += value
                spread.count += 1
                spread.uncertain |= reading.error_ms is None


def _margin(network: Network, season: Season, epoch: int) -> int:
    """How many motes could be lost at random, in the worst of several orders."""
    symbols = [s for record in season.index.records(epoch) for s in record.symbols(network)]
    sources, rows = system_of(symbols, network.block_bytes)
    owners = np.array([symbol.mote for symbol in symbols])
    motes = sorted(set(owners.tolist()))
    held = {mote: rows[owners == mote, : len(sources)] for mote in motes}
    rng = Random(epoch)
    needed = max(
        owners_needed([held[mote] for mote in rng.sample(motes, len(motes))]) or len(motes)
        for _ in range(MARGIN_ORDERS)
    )
    return len(motes) - needed
