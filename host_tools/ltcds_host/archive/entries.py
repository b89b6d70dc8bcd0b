"""What an archive holds: motes' records as they were on flash, and the laptop's own entries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import cbor2
import numpy as np

from ltcds_host.archive.corrections import CORRECTION, Correction
from ltcds_host.archive.network import MAX_MOTE_ID, Network
from ltcds_host.archive.records import CopiesRecord, Rosters, StoredRecord, TieRecord
from ltcds_host.archive.sites import SITE, Site
from ltcds_host.archive.symbols import AS_GIVEN, Symbol, Whole, unmixed, unpack_masks
from ltcds_host.common.errors import InputError
from ltcds_protocol import records
from ltcds_protocol.cbor import MAX_UINT
from ltcds_protocol.coefficients import symbol_seed
from ltcds_protocol.records import RECORD_VERSION_1, RECORD_VERSION_2

HEADER, STATUS, PLACE = 16, 17, 18  # the kinds below these are the motes'
SIGNATURE = "ltcds archive"
MAX_UTC_MS = 1 << 46  # the year 4199


class NewerFormatError(InputError):
    """An intact entry that this release is too old to read."""


class OwnBlock(NamedTuple):
    """Format 1."""

    mote: int
    epoch: int
    block: bytes

    def whole_blocks(self) -> Iterator[Whole]:
        yield from ()

    def symbols(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        if len(self.block) == network.block_bytes:
            yield unmixed(self.mote, self.mote, self.block)


class SymbolsRecord(NamedTuple):
    """Format 1."""

    mote: int
    epoch: int
    gf256: int
    overflowed: int  # it saw more sources than it could list
    era: int
    earlier_era: int
    jump_epochs: int
    jump_ms: int
    seen: bytes
    masks: bytes
    payloads: bytes

    def whole_blocks(self) -> Iterator[Whole]:
        yield from ()

    def symbols(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        """Each is over all the sources seen, with 0 for those left out."""
        size = network.block_bytes
        count, excess = divmod(len(self.payloads), size)
        sources = np.frombuffer(self.seen, ">u2")
        masks = unpack_masks(self.masks, len(sources), count)
        if excess or masks is None:
            return
        for index, mixed in enumerate(masks):
            seed = symbol_seed(network.id, self.mote, self.epoch, index) if self.gf256 else AS_GIVEN
            payload = self.payloads[index * size : (index + 1) * size]
            yield Symbol(self.mote, sources, mixed, seed, payload)


@dataclass(frozen=True)
class MoteStatus:
    """What a mote said of itself at a known time, by the names in `ltcds_protocol.status`."""

    mote: int
    utc_ms: int
    hops: int  # from the gateway
    numbers: dict[str, int]

    def to_cbor(self) -> bytes:
        return cbor2.dumps(
            [RECORD_VERSION_1, STATUS, self.mote, self.utc_ms, self.hops, self.numbers]
        )


@dataclass(frozen=True)
class Place:
    """Where a mote of an emulation stood."""

    mote: int
    position: tuple[float, float] | None
    source: bool
    alive: bool
    links: tuple[int, ...]

    def to_cbor(self) -> bytes:
        items = [self.mote, self.position, self.source, self.alive, self.links]
        return cbor2.dumps([RECORD_VERSION_1, PLACE, *items])


Record = OwnBlock | SymbolsRecord | StoredRecord | CopiesRecord | TieRecord
Entry = Record | Network | MoteStatus | Place | Site | Correction


def epochs_touched(record: Record) -> set[int]:
    """Those whose blocks it can help to recover."""
    if isinstance(record, CopiesRecord | TieRecord):
        return {whole.epoch for whole in record.whole_blocks()}
    return {record.epoch}


def header_body(network: Network) -> bytes:
    return cbor2.dumps([RECORD_VERSION_1, HEADER, SIGNATURE, network.to_items()])


def ids_in(data: bytes) -> list[int]:
    return [data[at] << 8 | data[at + 1] for at in range(0, len(data) - 1, 2)]


def load_cbor(body: bytes) -> Any:
    """The item that `body` starts with, or None if it is not CBOR."""
    try:
        return cbor2.loads(body)
    except (cbor2.CBORDecodeError, ArithmeticError, TypeError, ValueError, RecursionError):
        return None


def parse_entry(body: bytes) -> Entry | None:
    """The entry in the body of an intact envelope, or None if it makes no sense."""
    match load_cbor(body):
        case [2, records.STORED, *_] as items if _fits(items, records.STORED_SHAPE):
            stored = StoredRecord._make(items[records.RECORD_MOTE :])
            return stored if stored.sound else None
        case [2, records.COPIES, *_] as items if _fits(items, records.COPIES_SHAPE):
            copies = CopiesRecord._make(items[records.RECORD_MOTE :])
            return copies if copies.sound else None
        case [2, records.TIE, *_] as items if _fits(items, records.TIE_SHAPE):
            return TieRecord._make(items[records.RECORD_MOTE :])
        case [1, records.OWN, *_] as items if _fits(items, records.OWN_SHAPE):
            return OwnBlock._make(items[records.RECORD_MOTE :])
        case [1, records.SYMBOLS, *_] as items if _fits(items, records.SYMBOLS_SHAPE):
            if len(items[records.SYMBOLS_SEEN]) % 2 == 0:
                return SymbolsRecord._make(items[records.RECORD_MOTE :])
        case [1, 16, "ltcds archive", description]:
            try:
                return Network.from_items(description)
            except InputError:
                return None
        case [1, 17, mote, int(utc_ms), hops, dict(named)] if 0 <= utc_ms < MAX_UTC_MS:
            if _small(mote, hops, *named.values()) and all(isinstance(key, str) for key in named):
                return MoteStatus(mote, utc_ms, hops, named)
        case [1, 18, mote, position, bool(source), bool(alive), [*links]] if _small(mote, *links):
            match position:
                case None:
                    return Place(mote, None, source, alive, tuple(links))
                case [float(x), float(y)] if abs(x) + abs(y) < 1e12:
                    return Place(mote, (x, y), source, alive, tuple(links))
        case [2, kind, *items] if kind == SITE:
            return Site.from_items(items)
        case [2, kind, *items] if kind == CORRECTION:
            return Correction.from_items(items)
        case [int(version), *_] if RECORD_VERSION_2 < version <= MAX_UINT:
            raise NewerFormatError(
                f"it holds records of format {version}; upgrade ltcds to read it"
            )
    return None


def _fits(items: list[Any], shape: int) -> bool:
    """Whether these are a mote's record of that shape, as `Reader.parse` gives shapes."""
    found = 1
    for item in items:
        if type(item) is bytes:
            found = found << 1 | 1
        elif type(item) is int and 0 <= item <= MAX_UINT:
            found <<= 1
        else:
            return False
    return found == shape and items[records.RECORD_MOTE] <= MAX_MOTE_ID


def _small(*numbers: object) -> bool:
    return all(type(number) is int and 0 <= number <= MAX_UINT for number in numbers)
