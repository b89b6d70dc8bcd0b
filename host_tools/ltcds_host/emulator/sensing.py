"""What emulated sources sense, and the record of it that decoding is held against."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from random import Random
from typing import NamedTuple

from ltcds_host.archive.entries import OwnBlock, parse_entry
from ltcds_host.archive.network import Network
from ltcds_host.decode.samples import Block, Values, unpack_block
from ltcds_host.emulator.clocks import DAY_MS
from ltcds_host.emulator.events import Events
from ltcds_protocol.records import unwrap


class Hang(BaseException):
    """A sensor that never returns. No agent catches this, as none could on a board."""


class Sealed(NamedTuple):
    epoch: int
    data: bytes
    block: Block
    true_times_ms: list[float]


def dealt(rows: Sequence[Values], seat: int, seats: int) -> Iterator[Values]:
    """One source's share of `rows`, dealt round the table from the top."""
    return iter(rows[seat::seats])


def replayed(rows: Sequence[Values], first: int) -> Iterator[Values]:
    """All of `rows` in order from the `first`, and round again."""
    return (rows[at % len(rows)] for at in count(first))


def synthetic(events: Events, fields: int, rng: Random) -> Iterator[Values]:
    """A daily swing with noise, different for each source and field."""
    levels = [rng.uniform(12, 24) + 30 * (field % 3) for field in range(fields)]
    for _ in count():
        swing = -5 * math.cos(2 * math.pi * events.now / DAY_MS)
        yield tuple(f"{level + swing + rng.gauss(0, 0.2):.2f}" for level in levels)


class Source:
    """A sensor that remembers what it gave, and which of that its mote committed to flash."""

    def __init__(self, network: Network, events: Events, samples: Iterator[Values]) -> None:
        self.sealed: list[Sealed] = []
        self.is_wanted: Callable[[], bool] = lambda: True
        self.hung = False  # whether the watchdog struck inside `read`
        self.trouble = ""  # a fault: "failing", "hung", "slow" or "waiting"
        self.delay_ms = 0  # of a slow or a waiting one
        self.stall: Callable[[float], float] = lambda ms: events.now
        self._network = network
        self._samples = samples
        self._given: list[tuple[float, Values]] = []
        self._converting = False

    def read(self) -> Values | int | None:
        time_ms = self.stall(self.delay_ms if self.trouble == "slow" else 0)
        if not self.is_wanted():
            return None
        if self.trouble == "failing":
            raise OSError("the sensor does not answer")
        if self.trouble == "hung":
            raise Hang
        self._converting = self.trouble == "waiting" and not self._converting
        if self._converting:
            return self.delay_ms
        values = next(self._samples, None)
        if values is not None:
            self._given.append((time_ms, values))
        return values

    def on_append(self, record: bytes) -> None:
        entry = parse_entry(unwrap(record) or b"")
        if not isinstance(entry, OwnBlock):
            return
        block = unpack_block(self._network, entry.epoch, entry.block)
        # From the end, since earlier samples may have been lost with the power or a failed write.
        given = reversed(self._given)
        times = [
            next((time for time, values in given if values == packed), -1.0)
            for _, packed in reversed(block.samples)
        ][::-1]
        if -1 in times or any(entry.epoch <= earlier.epoch for earlier in self.sealed[-1:]):
            raise AssertionError(f"mote {entry.mote} made a false block in epoch {entry.epoch}")
        self.sealed.append(Sealed(entry.epoch, entry.block, block, times))
        self._given = self._given[-1:]  # which may be the sample that did not fit
