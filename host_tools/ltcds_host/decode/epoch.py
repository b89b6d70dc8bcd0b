"""Decodes one epoch. Only blocks that pass their check come out, whatever the symbols say."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ltcds_host.archive.entries import Record, Symbol, SymbolsRecord, coefficients_of
from ltcds_host.archive.network import Network
from ltcds_host.common.errors import InputError
from ltcds_host.decode.algebra import Matrix, solve
from ltcds_host.decode.repair import Repair
from ltcds_protocol.blocks import CHECK_BYTES, check

MAX_SOURCES = 2048  # in one epoch; a mote lists 255 at most


@dataclass
class DecodedEpoch:
    epoch: int
    sources: list[int]  # every source that some record knows of
    blocks: dict[int, list[bytes]] = field(default_factory=dict)  # two for twins
    shortfall: int = 0  # independent symbols that were lacking
    witnesses: int = 0  # motes whose symbols were there
    overflowed: bool = False  # some mote saw more sources than it could list
    wrong_motes: set[int] = field(default_factory=set)
    twins: set[int] = field(default_factory=set)

    @property
    def missing(self) -> list[int]:
        return [source for source in self.sources if source not in self.blocks]


def system_of(symbols: list[Symbol], block_bytes: int) -> tuple[list[int], Matrix]:
    """The sources that `symbols` name, and a row for each symbol with a column for each source."""
    if not symbols:
        return [], np.zeros((0, block_bytes), np.uint8)
    named = np.concatenate([symbol.sources for symbol in symbols])
    sources, columns = np.unique(named, return_inverse=True)
    if len(sources) > MAX_SOURCES:
        raise InputError(
            f"an epoch of the archive names over {MAX_SOURCES} sources; no network has."
        )
    rows = np.zeros((len(symbols), len(sources) + block_bytes), np.uint8)
    owners = np.repeat(np.arange(len(symbols)), [len(symbol.sources) for symbol in symbols])
    seeds = np.array([symbol.seed for symbol in symbols], np.int32)[owners]
    mixed = np.concatenate([symbol.mixed for symbol in symbols])
    rows[owners, columns] = coefficients_of(seeds, named, mixed)
    payloads = np.frombuffer(b"".join(symbol.payload for symbol in symbols), np.uint8)
    rows[:, len(sources) :] = payloads.reshape(len(symbols), block_bytes)
    return sources.tolist(), rows


def decode_epoch(network: Network, epoch: int, records: Iterable[Record]) -> DecodedEpoch:
    symbols: list[Symbol] = []
    witnesses: set[int] = set()
    twins: set[int] = set()
    overflowed = False
    for record in records:
        symbols += record.symbols(network)
        if isinstance(record, SymbolsRecord):
            (twins if record.mote in witnesses else witnesses).add(record.mote)
            overflowed |= bool(record.overflowed)
    sources, rows = system_of(symbols, network.block_bytes)
    result = DecodedEpoch(epoch, sources, witnesses=len(witnesses), overflowed=overflowed)

    def passes(column: int, payload: Matrix) -> bool:
        block = payload.tobytes()
        return block[-CHECK_BYTES:] == check(network.id, sources[column], epoch, block)

    solved, rank, spare = solve(rows, len(sources))
    result.shortfall = len(sources) - rank
    good = {column: [payload] for column, payload in solved.items() if passes(column, payload)}
    if spare.any() or len(good) < len(solved):
        repair = Repair(rows, len(sources), passes, good)
        repair.recover()
        result.wrong_motes = {symbols[index].mote for index in repair.wrong_rows()}
    result.blocks = {
        sources[column]: sorted(payload.tobytes() for payload in good[column])
        for column in sorted(good)
    }
    result.twins = twins - result.wrong_motes
    result.twins |= {source for source, blocks in result.blocks.items() if len(blocks) > 1}
    return result
