"""What an archive holds: motes' records as they were on flash, and the laptop's own entries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import cbor2
import numpy as np
from numpy.typing import NDArray

from ltcds_host.archive.network import MAX_MOTE_ID, Network
from ltcds_host.archive.sites import SITE, Site
from ltcds_host.common.errors import InputError
from ltcds_protocol import records
from ltcds_protocol.cbor import MAX_UINT
from ltcds_protocol.coefficients import coefficient, symbol_seed
from ltcds_protocol.records import RECORD_VERSION

HEADER, STATUS, PLACE = 16, 17, 18  # the kinds below these are the motes'
SIGNATURE = "ltcds archive"
XOR = -1
MAX_UTC_MS = 1 << 46  # the year 4199


class NewerFormatError(InputError):
    """An intact entry that this release is too old to read."""


class Symbol(NamedTuple):
    """One linear equation: the payload is the sum of each source's block times its coefficient."""

    mote: int
    sources: NDArray[np.uint16]
    mixed: NDArray[np.uint8]  # 1 for each source that is in it
    seed: int  # of its coefficients; XOR if they are all 1
    payload: bytes

    @property
    def coefficients(self) -> NDArray[np.uint8]:
        return coefficients_of(self.seed, self.sources, self.mixed)


def coefficients_of(seeds: Any, sources: Any, mixed: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Of one symbol, or of many at once with a seed for each entry."""
    drawn = coefficient(seeds, sources.astype(np.int32))
    return mixed * np.where(seeds == XOR, 1, drawn).astype(np.uint8)


class OwnBlock(NamedTuple):
    mote: int
    epoch: int
    block: bytes

    def symbols(self, network: Network) -> Iterator[Symbol]:
        if len(self.block) == network.block_bytes:
            yield Symbol(
                self.mote, np.array([self.mote], ">u2"), np.ones(1, np.uint8), XOR, self.block
            )


class SymbolsRecord(NamedTuple):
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

    def symbols(self, network: Network) -> Iterator[Symbol]:
        """Each is over all the sources seen, with 0 for those left out."""
        size = network.block_bytes
        count, excess = divmod(len(self.payloads), size)
        sources = np.frombuffer(self.seen, ">u2")
        if excess or len(self.masks) != (len(sources) * count + 7) // 8:
            return
        bits = np.unpackbits(np.frombuffer(self.masks, np.uint8), bitorder="little")
        for index in range(count):
            mixed = bits[index : len(sources) * count : count]
            seed = symbol_seed(network.id, self.mote, self.epoch, index) if self.gf256 else XOR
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
            [RECORD_VERSION, STATUS, self.mote, self.utc_ms, self.hops, self.numbers]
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
        return cbor2.dumps([RECORD_VERSION, PLACE, *items])


Record = OwnBlock | SymbolsRecord
Entry = Record | Network | MoteStatus | Place | Site


def header_body(network: Network) -> bytes:
    return cbor2.dumps([RECORD_VERSION, HEADER, SIGNATURE, network.to_items()])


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
        case [int(version), *_] if 2 < version <= MAX_UINT:
            raise NewerFormatError(
                f"it holds records of format {version}; upgrade ltcds to read it"
            )
    return None


def _fits(items: list[Any], shape: int) -> bool:
    """Whether these are a mote's record of that shape, as `Reader.parse` gives shapes."""
    found = "".join("1" if type(i) is bytes else "0" if _small(i) else "?" for i in items)
    return f"1{found}" == f"{shape:b}" and items[records.RECORD_MOTE] <= MAX_MOTE_ID


def _small(*numbers: object) -> bool:
    return all(type(number) is int and 0 <= number <= MAX_UINT for number in numbers)
