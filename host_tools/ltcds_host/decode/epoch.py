"""Decodes one epoch. Only blocks that pass their check come out, whatever the symbols say.

Motes of the two formats ignore each other, so each format's symbols are a system of their own.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ltcds_host.archive.entries import OwnBlock, Record, SymbolsRecord
from ltcds_host.archive.network import Network
from ltcds_host.archive.records import Rosters, StoredRecord
from ltcds_host.archive.symbols import Symbol, Whole, coefficients_of, unmixed
from ltcds_host.common.errors import InputError
from ltcds_host.decode.algebra import Matrix, solve
from ltcds_host.decode.blocks import Found
from ltcds_host.decode.repair import Repair
from ltcds_host.decode.unpack import passes
from ltcds_protocol.blocks import CHECK_BYTES, check

MAX_SOURCES = 2048  # in one epoch; a mote lists 255 at most


@dataclass
class DecodedEpoch:
    epoch: int
    sources: list[int] = field(default_factory=list)  # of every coded block that a record knows of
    missing: list[int] = field(default_factory=list)  # those whose block was not recovered
    found: list[Found] = field(default_factory=list)  # by source and part
    shortfall: int = 0  # independent symbols that were lacking
    motes_short: int = 0  # about how many more motes would make them up
    witnesses: int = 0  # motes whose symbols were there
    unresolved: set[int] = field(default_factory=set)  # motes whose list of sources is not known
    overflowed: bool = False  # some mote saw more sources than it could list
    wrong_motes: set[int] = field(default_factory=set)
    twins: set[int] = field(default_factory=set)

    @property
    def blocks(self) -> dict[int, list[bytes]]:
        """The coded ones, by source. Twins make two."""
        blocks: dict[int, list[bytes]] = {}
        for found in self.found:
            if not found.part:
                blocks.setdefault(found.source, []).append(found.block)
        return blocks


def system_of(symbols: list[Symbol], block_bytes: int = 0) -> tuple[list[int], Matrix]:
    """The sources that `symbols` name, and a row for each symbol with a column for each source.

    Payloads are padded with zeros to the longest of them, or to `block_bytes`.
    """
    if not symbols:
        return [], np.zeros((0, block_bytes), np.uint8)
    named = np.concatenate([symbol.sources for symbol in symbols])
    sources, columns = np.unique(named, return_inverse=True)
    if len(sources) > MAX_SOURCES:
        raise InputError(
            f"an epoch of the archive names over {MAX_SOURCES} sources; no network has."
        )
    size = max(block_bytes, *(len(symbol.payload) for symbol in symbols))
    rows = np.zeros((len(symbols), len(sources) + size), np.uint8)
    owners = np.repeat(np.arange(len(symbols)), [len(symbol.sources) for symbol in symbols])
    seeds = np.array([symbol.seed for symbol in symbols], np.int32)[owners]
    mixed = np.concatenate([symbol.mixed for symbol in symbols])
    rows[owners, columns] = coefficients_of(seeds, named, mixed)
    payloads = b"".join(symbol.payload.ljust(size, b"\0") for symbol in symbols)
    rows[:, len(sources) :] = np.frombuffer(payloads, np.uint8).reshape(len(symbols), size)
    return sources.tolist(), rows


def decode_epoch(
    network: Network, epoch: int, records: Iterable[Record], rosters: Rosters | None = None
) -> DecodedEpoch:
    """`records` are those that touch the epoch, copies from later in a log included."""
    result = DecodedEpoch(epoch)
    first: list[OwnBlock | SymbolsRecord] = []
    second: list[Record] = []
    for record in records:
        if isinstance(record, OwnBlock | SymbolsRecord):
            first.append(record)
        else:
            second.append(record)
    if first:
        _decode_format_1(network, first, result)
    if second:
        _decode_format_2(network, second, rosters or Rosters(), result)
    result.found.sort(key=lambda found: (found.source, found.part, found.format, found.block))
    copies = Counter(found[:4] for found in result.found)
    result.twins |= {source for (_, source, _, _), count in copies.items() if count > 1}
    return result


def _decode_format_1(
    network: Network, records: list[OwnBlock | SymbolsRecord], result: DecodedEpoch
) -> None:
    def is_block(source: int, block: bytes) -> bool:
        return block[-CHECK_BYTES:] == check(network.id, source, result.epoch, block)

    mixing = [record for record in records if isinstance(record, SymbolsRecord)]
    witnesses = Counter(record.mote for record in mixing)
    symbols = [symbol for record in records for symbol in record.symbols(network)]
    for source, block in _solve(symbols, len(witnesses), is_block, result):
        result.found.append(Found(1, source, result.epoch, 0, block))
    result.overflowed |= any(record.overflowed for record in mixing)
    result.twins |= {mote for mote, count in witnesses.items() if count > 1} - result.wrong_motes


def _decode_format_2(
    network: Network, records: list[Record], rosters: Rosters, result: DecodedEpoch
) -> None:
    def is_block(source: int, block: bytes) -> bool:
        return passes(network.id, source, result.epoch, block)

    symbols: list[Symbol] = []
    witnesses: set[int] = set()
    wholes: dict[Whole, bool] = {}  # whether each passes; most motes hold the same copies
    for record in records:
        if isinstance(record, StoredRecord):
            known = rosters.of(record) is not None
            (witnesses if known else result.unresolved).add(record.mote)
            symbols += record.mixes(network, rosters)
            result.overflowed |= record.overflowed
        for whole in record.whole_blocks():
            if whole.epoch != result.epoch:
                continue
            if whole not in wholes:
                wholes[whole] = is_block(whole.source, whole.block)
                # A bad own block still shows that there was one, which the mixes may give.
                if (wholes[whole] and not whole.part) or isinstance(record, StoredRecord):
                    symbols.append(unmixed(record.mote, whole.source, whole.block))
            if not wholes[whole]:
                result.wrong_motes.add(record.mote)
    blocks = {
        (source, 0, block) for source, block in _solve(symbols, len(witnesses), is_block, result)
    }
    blocks |= {(whole.source, whole.part, whole.block) for whole, good in wholes.items() if good}
    result.found += {
        Found(2, source, result.epoch, part, block.rstrip(b"\0")) for source, part, block in blocks
    }


def _solve(
    symbols: list[Symbol],
    witnesses: int,
    is_block: Callable[[int, bytes], bool],
    result: DecodedEpoch,
) -> list[tuple[int, bytes]]:
    """The sources and blocks that one system gives. All else that it shows goes into `result`."""
    sources, rows = system_of(symbols, CHECK_BYTES)

    def fits(column: int, payload: Matrix) -> bool:
        return is_block(sources[column], payload.tobytes())

    solved, rank, spare = solve(rows, len(sources))
    good = {column: [payload] for column, payload in solved.items() if fits(column, payload)}
    if spare.any() or len(good) < len(solved):
        repair = Repair(rows, len(sources), fits, good)
        repair.recover()
        result.wrong_motes |= {symbols[index].mote for index in repair.wrong_rows()}
    missing = [source for column, source in enumerate(sources) if column not in good]
    result.sources = sorted({*result.sources, *sources})
    result.missing = sorted({*result.missing, *missing})
    result.witnesses += witnesses
    result.shortfall += len(sources) - rank
    if missing:
        each = max(1, len(symbols) // max(1, witnesses))
        result.motes_short += max(1, ceil((len(sources) - rank) / each))
    return [(sources[at], payload.tobytes()) for at in good for payload in good[at]]
