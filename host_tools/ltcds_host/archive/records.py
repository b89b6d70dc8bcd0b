"""Motes' records of format 2, with their items named as in ltcds.cddl."""

from collections.abc import Iterator
from functools import lru_cache
from struct import unpack_from
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltcds_host.archive.network import MAX_MOTE_ID, Network
from ltcds_host.archive.symbols import AS_GIVEN, Symbol, Whole, unmixed, unpack_masks
from ltcds_protocol import records
from ltcds_protocol.cbor import MAX_UINT
from ltcds_protocol.coefficients import cauchy, coefficient, symbol_point, symbol_seed
from ltcds_protocol.gf256 import TABLE
from ltcds_protocol.packing import MAX_BLOCK_BYTES, part_of
from ltcds_protocol.roster import roster_id

MAX_ROSTER = 255  # the most that `max_sources` can be
MAX_CODE = 63


class Rosters:
    """The lists of sources that records have spelt out. Any mote's will do for another's."""

    def __init__(self) -> None:
        self._packed: dict[int, bytes] = {}

    def learn(self, record: object) -> bool:
        """Return whether the record spells out a list that was not known."""
        if not isinstance(record, StoredRecord) or record.roster_id:
            return False
        known = len(self._packed)
        self._packed.setdefault(roster_id(record.roster), record.roster)
        return len(self._packed) > known

    def of(self, record: "StoredRecord") -> bytes | None:
        return self._packed.get(record.roster_id) if record.roster_id else record.roster


class StoredRecord(NamedTuple):
    mote: int
    epoch: int
    code: int
    roster_id: int
    roster: bytes
    masks: bytes
    own: bytes
    payloads: bytes

    @property
    def overflowed(self) -> bool:
        return bool(self.code & records.CODE_OVERFLOWED)

    @property
    def stored(self) -> int:
        """How many symbols it has."""
        return (self.code >> 3) + 1 - bool(self.code & records.CODE_ONE_FEWER)

    @property
    def sound(self) -> bool:
        return (
            self.code <= MAX_CODE
            and self.stored > 0
            and len(self.payloads) % self.stored == 0
            and max(len(self.own), len(self.payloads) // self.stored) <= MAX_BLOCK_BYTES
            and unpack_roster(self.roster) is not None
        )

    def whole_blocks(self) -> Iterator[Whole]:
        if self.own:
            yield Whole(self.mote, self.epoch, part_of(self.own), self.own)

    def symbols(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        """Its mixes, then its own block."""
        yield from self.mixes(network, rosters)
        yield from (
            unmixed(self.mote, w.source, w.block) for w in self.whole_blocks() if not w.part
        )

    def mixes(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        """There are none if `rosters` cannot spell out its list of sources."""
        packed = (rosters or Rosters()).of(self)
        sources = None if packed is None else unpack_roster(packed)
        if packed is None or sources is None:
            return
        if self.code & records.CODE_GF256:
            rows = self._coefficients(network, packed, sources)
        elif (masks := unpack_masks(self.masks, len(sources), self.stored)) is not None:
            rows = masks
        else:
            return
        size = len(self.payloads) // self.stored
        for index, row in enumerate(rows):
            payload = self.payloads[index * size : (index + 1) * size]
            yield Symbol(self.mote, sources, row, AS_GIVEN, payload)

    def _coefficients(
        self, network: Network, packed: bytes, sources: NDArray[np.uint16]
    ) -> NDArray[np.uint8]:
        rows = _cauchy_rows(self.mote, (self.code >> 3) + 1, self.stored, packed)
        if rows.all():
            return rows
        seeds = [[symbol_seed(network.id, self.mote, self.epoch, at)] for at in range(self.stored)]
        drawn = coefficient(np.array(seeds), sources.astype(np.int32))  # type: ignore[arg-type]
        return np.where(rows, rows, drawn).astype(np.uint8)


class CopiesRecord(NamedTuple):
    mote: int
    epoch: int  # its place in the log; each block has an epoch of its own
    source: int
    parcel: bytes

    @property
    def sound(self) -> bool:
        sizes = [len(whole.block) for whole in self.whole_blocks()]
        return (
            self.source <= MAX_MOTE_ID
            and max(sizes, default=0) <= MAX_BLOCK_BYTES
            and sum(sizes) + len(sizes) * records.PARCEL_HEAD_BYTES == len(self.parcel)
            and all(whole.epoch <= MAX_UINT for whole in self.whole_blocks())
        )

    def whole_blocks(self) -> Iterator[Whole]:
        at = 0
        while at + records.PARCEL_HEAD_BYTES <= len(self.parcel):
            epoch, size = unpack_from(records.PARCEL_HEAD, self.parcel, at)
            at += records.PARCEL_HEAD_BYTES + size
            if at > len(self.parcel):
                return
            block = self.parcel[at - size : at]
            yield Whole(self.source, epoch, part_of(block), block)

    def symbols(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        """None, for its blocks are of other epochs: see `whole_blocks`."""
        yield from ()


class TieRecord(NamedTuple):
    mote: int
    epoch: int
    how: int
    era: int
    from_epoch: int
    from_ms: int
    new_era: int
    to_epoch: int
    to_ms: int
    error_ms: int

    def whole_blocks(self) -> Iterator[Whole]:
        yield from ()

    def symbols(self, network: Network, rosters: Rosters | None = None) -> Iterator[Symbol]:
        yield from ()


@lru_cache(maxsize=1024)
def unpack_roster(packed: bytes) -> NDArray[np.uint16] | None:
    """The inverse of `pack_roster`; None if the bytes make no sense."""
    numbers = []
    number = shift = 0
    for byte in packed:
        number |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            numbers.append(number)
            number = shift = 0
    if shift or len(numbers) % 2 or sum(numbers[1::2]) + len(numbers) // 2 > MAX_ROSTER:
        return None
    ids: list[int] = []
    for skipped, more in zip(numbers[::2], numbers[1::2], strict=True):
        first = (ids[-1] + 1 if ids else 0) + skipped
        ids += range(first, first + more + 1)
    return np.array(ids, np.uint16) if not ids or ids[-1] <= MAX_MOTE_ID else None


@lru_cache(maxsize=1024)
def _cauchy_rows(mote: int, symbols: int, stored: int, packed: bytes) -> NDArray[np.uint8]:
    """They are the same in every epoch. A 0 stands where the ids leave no room."""
    sources = unpack_roster(packed)
    assert sources is not None
    points = [symbol_point(mote, symbols, stored, index) for index in range(stored)]
    rows = [[cauchy(point, s, symbols, TABLE) for s in sources.tolist()] for point in points]
    return np.array(rows, np.uint8)
