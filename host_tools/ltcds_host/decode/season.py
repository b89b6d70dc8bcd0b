"""Decodes epoch after epoch into dated readings, and keeps account of what is missing or wrong."""

from collections import Counter
from collections.abc import Collection, Iterator
from math import inf
from typing import NamedTuple

from ltcds_host.archive.entries import Record
from ltcds_host.common.errors import InputError
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.common.text import listed
from ltcds_host.decode.epoch import DecodedEpoch, decode_epoch
from ltcds_host.decode.index import Index
from ltcds_host.decode.samples import Block, Values, unpack_block
from ltcds_host.decode.timeline import Timeline

MAX_MESSAGES = 20  # about single epochs; the rest are summed up


class Reading(NamedTuple):
    utc_ms: int
    error_ms: int | None  # None if the time is uncertain
    epoch: int
    source: int
    values: Values


class Step(NamedTuple):
    decoded: DecodedEpoch
    records: list[Record]
    readings: list[Reading]
    missing: list[tuple[int, int]]  # epoch and source; a block can tell of one in an earlier epoch


def readings_of(timeline: Timeline, epoch: int, source: int, block: Block) -> Iterator[Reading]:
    for time_ms, values in block.samples:
        yield Reading(*timeline.moment(block.era, time_ms, block.doubtful), epoch, source, values)


class Season:
    """Iterate over it for each epoch's `Step`. The totals are those of the steps so far."""

    def __init__(
        self, index: Index, motes: Collection[int] | None = None, progress: Progress = no_progress
    ) -> None:
        if motes is not None:
            motes = set(motes)
            if absent := motes - index.holdings().keys():
                raise InputError(f"the archive holds nothing from {listed('mote', absent)}.")
        self.index = index
        self._motes = motes
        self._progress = progress
        self._reset()

    def _reset(self) -> None:
        self.epochs = self.readings = self.uncertain = self.missing = 0
        self._gaps: list[str] = []
        self._unlisted_gaps = self._overflowed = 0
        self._first_gap = inf
        self._wrong: Counter[int] = Counter()
        self._twins: set[int] = set()

    def __iter__(self) -> Iterator[Step]:
        self._reset()
        network = self.index.network
        timeline = self.index.timeline()
        first, last = self.index.span()
        accounted: dict[int, int] = {}  # by source, the last epoch recovered or named as missing
        for epoch, records in self.index.epochs(self._motes):
            self._progress(epoch - first, last - first, f"epoch {epoch}")
            decoded = decode_epoch(network, epoch, records)
            step = Step(decoded, records, [], [(epoch, source) for source in decoded.missing])
            for source, blocks in decoded.blocks.items():
                for block in (unpack_block(network, epoch, block) for block in blocks):
                    step.readings.extend(readings_of(timeline, epoch, source, block))
                    previous = block.previous_epoch
                    if previous and previous > accounted.get(source, first - 1):
                        step.missing.append((previous, source))
                        self._note(
                            f"epoch {previous}: source {source} made a block that no mote here"
                            " holds. Harvest motes nearer to it."
                        )
            accounted.update(dict.fromkeys(decoded.sources, epoch))
            self._count(step)
            yield step

    def messages(self) -> list[str]:
        """All that the user should know, a line each."""
        lines = self.index.damage + self._gaps
        if not self.epochs:
            lines.append("no mote here has stored an epoch. Harvest again later, or elsewhere.")
        if self._unlisted_gaps:
            lines.append(f"... and {self._unlisted_gaps} more; `ltcds report` maps them all.")
        evicting = [s.numbers for s in self.index.statuses if s.numbers.get("evictions")]
        dropped = max((numbers.get("oldest_epoch", 0) for numbers in evicting), default=0)
        if dropped and (self.index.span()[0] > 1 or self._first_gap <= dropped):
            lines.append(
                "motes ran out of flash and dropped their oldest epochs. What is missing up to"
                f" epoch {dropped} may be gone for good; harvest more often, or raise flash_kb."
            )
        for mote, epochs in sorted(self._wrong.items()):
            lines.append(
                f"mote {mote}: its symbols were wrong in {epochs} epoch{'s' * (epochs > 1)}"
                " and were left out. Check or replace it."
            )
        twins = self._twins | {s.mote for s in self.index.statuses if s.numbers.get("twins")}
        lines += [
            f"two motes share the id {mote}; readings of both stand under it. Deploy one again."
            for mote in sorted(twins)
        ]
        if self._overflowed:
            lines.append(
                f"in {self._overflowed} epochs motes saw more sources than they could list, so"
                " some may be missing unnoticed. Raise max_sources, and harvest with --all."
            )
        if self.uncertain:
            lines.append(
                f"{self.uncertain} readings have an uncertain time, after a blackout or from a"
                " doubtful clock, and are marked so."
            )
        return lines

    def _count(self, step: Step) -> None:
        decoded = step.decoded
        self.epochs += 1
        self.readings += len(step.readings)
        self.uncertain += sum(reading.error_ms is None for reading in step.readings)
        self.missing += len(step.missing)
        self._first_gap = min([self._first_gap, *(epoch for epoch, _ in step.missing)])
        self._overflowed += decoded.overflowed
        self._wrong.update(decoded.wrong_motes)
        self._twins |= decoded.twins
        if missing := decoded.missing:
            self._note(
                f"epoch {decoded.epoch}: {len(decoded.blocks)} of {len(decoded.sources)} blocks"
                f" recovered; {listed('source', missing)} {'are' if missing[1:] else 'is'} missing."
                f" Harvest about {decoded.shortfall + 1} more mote{'s' * (decoded.shortfall > 0)}."
            )

    def _note(self, gap: str) -> None:
        if len(self._gaps) < MAX_MESSAGES:
            self._gaps.append(gap)
        else:
            self._unlisted_gaps += 1
