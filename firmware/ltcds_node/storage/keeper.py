"""What a mote writes down and when, so that a power cut at any moment loses nothing committed.

The log gets one record an epoch, and whole copies of blocks that came between windows. The rest
goes to two small checkpoint files in turn. A source's newest block stands in a checkpoint from
before it is sent until it is in the log.
"""

from struct import pack

from ltcds_node.phases import SPREAD
from ltcds_protocol.cbor import MAX_UINT, dump, load
from ltcds_protocol.compat import const
from ltcds_protocol.counters import EVICTIONS, FLASH_ERRORS
from ltcds_protocol.packing import MAX_BLOCK_BYTES, part_of
from ltcds_protocol.records import (
    COPIES,
    COPIES_PARCEL,
    COPIES_SHAPE,
    COPIES_SOURCE,
    MAX_MOTE_RECORD_BYTES,
    OWN,
    PARCEL_HEAD,
    PARCEL_HEAD_BYTES,
    RECORD_EPOCH,
    RECORD_KIND,
    RECORD_VERSION_2,
    STATE,
    STATE_BACKLOG,
    STATE_BOOTS,
    STATE_EVICTIONS,
    STATE_OFFSET_MS,
    STATE_OPEN,
    STATE_OWN,
    STATE_PARTIAL,
    STATE_SEQUENCE,
    STATE_SHAPE,
    STATE_SILENT_AND_PAUSED,
    STORED,
    STORED_OWN,
    STORED_ROSTER,
    STORED_ROSTER_ID,
    STORED_SHAPE,
    SYMBOLS,
    TIE,
)
from ltcds_protocol.roster import ROSTER_EVERY, SHORT_ROSTER_BYTES, pack_roster, roster_id

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ltcds_node.ports import Saved
    from ltcds_node.runtime import Runtime
    from ltcds_node.storage.coder import Coder
    from ltcds_node.storage.store import Store

_GATHERED = const(24)  # blocks; more than a parcel holds


class Keeper:
    def __init__(self, runtime: "Runtime", store: "Store", coder: "Coder") -> None:
        self.boots = 0
        self.stored = 0  # the last epoch whose symbols are in the log
        self.logged = (0, 0)  # the epoch and part of the last own block that `resume` found there
        self.damaged = False  # a checkpoint was, so the newest block may be unknown
        self.saved: list[Saved] = []
        self._runtime = runtime
        self._store = store
        self._coder = coder
        self._sequence = self._roster_id = self._resumed = 0
        self._own = b""  # a parcel of one block that is not in the log yet
        self._partial = b""
        self._timer = runtime.timer(self.checkpoint)

    def resume(self, upgrade: "Callable[[list[bytes]], list[Any] | None]") -> bool:
        """Go back to the last moment that was written down. Return whether the stop was planned."""
        runtime = self._runtime
        bodies = [self._store.load(name) for name in "ab"]
        self.damaged = runtime.counters[FLASH_ERRORS] > 0
        moment = self._read_tail()
        states = [load(body, STATE_SHAPE) for body in bodies]
        if any(bodies) and not any(states):
            states = [upgrade(bodies)]
        state = None
        for each in states:
            if each and (not state or each[STATE_SEQUENCE] > state[STATE_SEQUENCE]):
                state = each
        paused = False
        if state:
            written = (state[RECORD_EPOCH], state[STATE_OFFSET_MS])
            paused = bool(state[STATE_SILENT_AND_PAUSED] & 1) and written >= moment
            self._sequence = state[STATE_SEQUENCE]
            self.boots = state[STATE_BOOTS]
            runtime.counters[EVICTIONS] = state[STATE_EVICTIONS]
            self._own = state[STATE_OWN][: PARCEL_HEAD_BYTES + MAX_BLOCK_BYTES]
            if self._own_epoch() <= self.stored:
                self._own = b""
            self._partial = state[STATE_PARTIAL] if written >= moment else b""
            moment = max(moment, written)
        self.boots += 1
        runtime.epoch = self._resumed = moment[0]
        runtime.shift(moment[1])
        if state:
            for part in self.saved:
                part.restore(state)
        return paused

    def _read_tail(self) -> tuple[int, int]:
        """Find the log's last block and symbols, and return the latest moment that it shows."""
        store = self._store
        for segment in store.segments()[-2:]:
            # The tail holds the last epoch. A whole large file could outlast the watchdog.
            tail = max(0, store.size(segment) - 2 * MAX_MOTE_RECORD_BYTES)
            for _, epoch, body in store.scan(segment, tail):
                store.epoch = max(store.epoch, epoch)
                if body[1 + RECORD_KIND] in (STORED, SYMBOLS):
                    self.stored = max(self.stored, epoch)
                elif body[1 + RECORD_KIND] == OWN:
                    self.logged = max(self.logged, (epoch, 0))
                for sealed, block in self._own_in(body):
                    self.logged = max(self.logged, (sealed, part_of(block)))
        return self.stored, self._runtime.config.spread_ms if self.stored else 0

    def commit(self, block: bytes) -> bool:
        """Put this epoch's own block on flash, and return whether it may be sent."""
        self._own = _parcel(self._runtime.epoch, block)
        if not self.checkpoint():
            self._own = b""
        return bool(self._own)

    def settle_own(self) -> None:
        """A block that missed its epoch's record, by a reboot or a failed write, goes alone."""
        runtime = self._runtime
        epoch = self._own_epoch()
        missed = self._own and (epoch != runtime.epoch or runtime.phase != SPREAD)
        if missed and self.keep_copies(runtime.config.mote, self._own, epoch):
            self._own = b""

    def open_symbols(self) -> None:
        own = self._own[PARCEL_HEAD_BYTES:] if self._own_epoch() == self._runtime.epoch else b""
        config = self._runtime.config
        fits = len(own) == config.block_bytes or config.spread != "walk"  # unless that has changed
        self._coder.open(own * fits)
        if self._partial and self._runtime.epoch == self._resumed:
            self._coder.restore(self._partial)

    def end_boot(self) -> None:
        self._partial = b""
        self.settle_own()
        self.checkpoint()

    def symbols_changed(self) -> None:
        """A walk's symbols take most of an epoch to make, which is too much to lose."""
        runtime = self._runtime
        if runtime.config.spread == "walk" and not runtime.is_running(self._timer):
            runtime.start(self._timer, runtime.config.spread_ms // 2)

    def store_symbols(self) -> None:
        runtime = self._runtime
        runtime.stop(self._timer)
        # After its clock has gone back, a mote waits for the epochs to pass the end of its log.
        if runtime.epoch <= self.stored or runtime.epoch < self._store.epoch:
            return
        code, sources, masks, payloads = self._coder.export()
        roster = pack_roster(sources)
        its_id = roster_id(roster)
        items = self._head(STORED, runtime.epoch) + [
            code,
            0,
            roster,
            masks,
            self._coder.own,
            payloads,
        ]
        follows = runtime.epoch == self.stored + 1 and runtime.epoch % ROSTER_EVERY
        if follows and its_id == self._roster_id and len(roster) > SHORT_ROSTER_BYTES:
            items[STORED_ROSTER_ID] = its_id
            items[STORED_ROSTER] = b""
        if self._store.append(dump(items), runtime.epoch):
            self.stored = runtime.epoch
            self._roster_id = its_id
            if self._coder.own:
                self._own = b""

    def keep_copies(self, source: int, parcel: bytes, epoch: int = 0) -> bool:
        epoch = max(epoch, self._runtime.epoch, self._store.epoch)
        return self._store.append(dump(self._head(COPIES, epoch) + [source, parcel]), epoch)

    def keep_block(self, epoch: int, block: bytes) -> bool:
        """One of this mote's own, which is not coded."""
        return self.keep_copies(self._runtime.config.mote, _parcel(epoch, block), epoch)

    def keep_tie(self, tie: list[int]) -> None:
        epoch = max(self._runtime.epoch, self._store.epoch)
        self._store.append(dump(self._head(TIE, epoch) + [n & MAX_UINT for n in tie]), epoch)

    def own_blocks(self, first: tuple[int, int], last: int) -> list[tuple[int, bytes]]:
        """In order, from that epoch and part to that epoch: all, or more than fill a parcel."""
        found: list[tuple[int, int, bytes]] = []
        for epoch, body in self._store.records_from(first[0]):
            if epoch > last + 1 or len(found) > _GATHERED:
                break
            for sealed, block in self._own_in(body):
                if first <= (sealed, part_of(block)) and sealed <= last:
                    found.append((sealed, part_of(block), block))
        return [(sealed, block) for sealed, _, block in sorted(found)]

    def checkpoint(self, paused: bool = False) -> bool:
        runtime = self._runtime
        state = blank_state(runtime.config.mote, runtime.epoch)
        state[STATE_SEQUENCE] = self._sequence + 1
        state[STATE_OFFSET_MS] = runtime.now
        state[STATE_BOOTS] = self.boots
        state[STATE_EVICTIONS] = runtime.counters[EVICTIONS]
        state[STATE_SILENT_AND_PAUSED] = paused
        state[STATE_OWN] = self._own
        if runtime.phase == SPREAD and runtime.config.spread == "walk":
            state[STATE_PARTIAL] = self._coder.snapshot()
        for part in self.saved:
            part.save(state)
        runtime.stop(self._timer)
        written = self._store.save("ab"[self._sequence & 1], dump(state))
        self._sequence += written
        return written

    def _head(self, kind: int, epoch: int) -> "list[Any]":
        return [RECORD_VERSION_2, kind, self._runtime.config.mote, epoch]

    def _own_epoch(self) -> int:
        return int.from_bytes(self._own[:4], "big")

    def _own_in(self, body: bytes) -> list[tuple[int, bytes]]:
        items = load(body, STORED_SHAPE)
        if items:
            return [(items[RECORD_EPOCH], items[STORED_OWN])] if items[STORED_OWN] else []
        items = load(body, COPIES_SHAPE)
        if items and items[COPIES_SOURCE] == self._runtime.config.mote:
            parcel = items[COPIES_PARCEL]
            return [(int.from_bytes(parcel[:4], "big"), parcel[PARCEL_HEAD_BYTES:])]
        return []


def blank_state(mote: int, epoch: int) -> "list[Any]":
    numbers = [RECORD_VERSION_2, STATE, mote, epoch] + [0] * (STATE_OPEN - RECORD_EPOCH - 1)
    return numbers + [b""] * (STATE_BACKLOG + 1 - STATE_OPEN)


def _parcel(epoch: int, block: bytes) -> bytes:
    return pack(PARCEL_HEAD, epoch, len(block)) + block
