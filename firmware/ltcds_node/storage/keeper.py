"""What a mote writes down and when, so that a power cut at any moment loses nothing committed.

Blocks and finished symbols go to the log. The rest goes to two checkpoint files in turn. The last
epoch with a block stands in both the log and a checkpoint before that block is sent, so that no
single damaged record can make a source issue another for that epoch.
"""

from ltcds_node.phases import SPREAD
from ltcds_protocol.cbor import dump, load
from ltcds_protocol.compat import const
from ltcds_protocol.counters import EVICTIONS, FLASH_ERRORS
from ltcds_protocol.records import (
    CHECKPOINT,
    CHECKPOINT_BLOCK,
    CHECKPOINT_BOOTS,
    CHECKPOINT_ERA,
    CHECKPOINT_EVICTIONS,
    CHECKPOINT_OFFSET_MS,
    CHECKPOINT_PARTIAL,
    CHECKPOINT_SEALED,
    CHECKPOINT_SEQUENCE,
    CHECKPOINT_SHAPE,
    MAX_MOTE_RECORD_BYTES,
    OWN,
    OWN_BLOCK,
    OWN_SHAPE,
    RECORD_EPOCH,
    RECORD_VERSION,
    SYMBOLS,
    SYMBOLS_OVERFLOWED,
    SYMBOLS_SEEN,
    SYMBOLS_SHAPE,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ltcds_node.ports import Saved
    from ltcds_node.runtime import Runtime
    from ltcds_node.storage.coder import Coder
    from ltcds_node.storage.store import Store
    from ltcds_node.timing.clock import Clock


class Keeper:
    def __init__(self, runtime: "Runtime", store: "Store", coder: "Coder", clock: "Clock") -> None:
        self.boots = self.stored = 0
        self.saved: list[Saved] = []
        self._runtime = runtime
        self._store = store
        self._coder = coder
        self._clock = clock
        self._sealed = self._barred = self._own_epoch = self._sequence = 0
        self._partial = b""
        self._timer = runtime.timer(self.checkpoint)

    def resume(self) -> None:
        """Go back to the last moment that was written down."""
        runtime = self._runtime
        newest = None
        for name in "ab":
            items = load(self._store.load(name), CHECKPOINT_SHAPE)
            if items and (not newest or items[CHECKPOINT_SEQUENCE] > newest[CHECKPOINT_SEQUENCE]):
                newest = items
        checkpoint_damaged = runtime.counters[FLASH_ERRORS]
        moment = (0, 0)
        if newest:
            moment = (newest[RECORD_EPOCH], newest[CHECKPOINT_OFFSET_MS])
            self._sequence = newest[CHECKPOINT_SEQUENCE]
            self.boots = newest[CHECKPOINT_BOOTS]
            runtime.counters[EVICTIONS] = newest[CHECKPOINT_EVICTIONS]
            self._sealed = newest[CHECKPOINT_SEALED]
            self._partial = newest[CHECKPOINT_PARTIAL]
        moment = max(moment, self._read_tail())
        if newest:
            if newest[CHECKPOINT_SEALED] != self._sealed:
                newest[CHECKPOINT_BLOCK] = b""  # those samples have been sealed since
            for part in self.saved:
                part.restore(newest)
        if 0 < checkpoint_damaged < runtime.counters[FLASH_ERRORS]:
            self._barred = moment[0] + 1  # both traces of a block may be gone
        self.boots += 1
        runtime.epoch = moment[0]
        runtime.shift(moment[1])

    def _read_tail(self) -> tuple[int, int]:
        """Find the log's last block and symbols, and return the latest moment that it shows."""
        config = self._runtime.config
        moment = (0, 0)
        for segment in self._store.segments()[-2:]:
            # The tail holds the last epoch. A whole large file could outlast the watchdog.
            tail = max(0, self._store.size(segment) - 2 * MAX_MOTE_RECORD_BYTES)
            for _, epoch, body in self._store.scan(segment, tail):
                own = load(body, OWN_SHAPE)
                moment = max(moment, (epoch, 0 if own else config.spread_ms))
                if not own:
                    self.stored = epoch
                elif epoch >= self._sealed:
                    self._sealed = self._own_epoch = epoch
                    block = own[OWN_BLOCK]
                    self._coder.own = block if len(block) == config.block_bytes else b""
        return moment

    def open_symbols(self) -> None:
        coder = self._coder
        coder.clear()
        partial = load(self._partial, SYMBOLS_SHAPE)
        self._partial = b""
        if partial and partial[:SYMBOLS_OVERFLOWED] == self._head(SYMBOLS) + [
            coder.table is not None
        ]:
            coder.restore(*partial[SYMBOLS_SEEN:])
        if self._own_epoch != self._runtime.epoch:
            coder.own = b""

    def symbols_changed(self) -> None:
        runtime = self._runtime
        if not runtime.is_running(self._timer):
            runtime.start(self._timer, runtime.config.spread_ms // 2)

    def store_symbols(self) -> None:
        runtime = self._runtime
        runtime.stop(self._timer)
        if runtime.epoch > self.stored and self._store.append(self._symbols_record()):
            self.stored = runtime.epoch
            self._clock.forget_jump()

    def issue(self, seal: "Callable[[int, int, bool], bytes]") -> None:
        """Have `seal` make this epoch's block, unless it has one already, and commit it."""
        epoch = self._runtime.epoch
        if epoch <= max(self._sealed, self._barred):
            return
        gap = epoch - self._sealed if self._sealed else 0
        block = seal(self._clock.era, gap, self._clock.take_doubt())
        self._sealed = epoch
        if self._store.append(dump(self._head(OWN) + [block])):
            self.checkpoint()
            self._coder.own = block
            self._own_epoch = epoch

    def checkpoint(self) -> None:
        runtime = self._runtime
        items = self._head(CHECKPOINT) + [0] * (CHECKPOINT_ERA - RECORD_EPOCH)
        items[CHECKPOINT_SEQUENCE] = self._sequence + 1
        items[CHECKPOINT_OFFSET_MS] = runtime.now
        items[CHECKPOINT_BOOTS] = self.boots
        items[CHECKPOINT_EVICTIONS] = runtime.counters[EVICTIONS]
        items[CHECKPOINT_SEALED] = self._sealed
        items[CHECKPOINT_BLOCK] = b""
        items[CHECKPOINT_PARTIAL] = self._symbols_record() if runtime.phase == SPREAD else b""
        for part in self.saved:
            part.save(items)
        runtime.stop(self._timer)
        self._sequence += self._store.save("ab"[self._sequence & 1], dump(items))

    def _head(self, kind: int) -> "list[Any]":
        return [RECORD_VERSION, kind, self._runtime.config.mote, self._runtime.epoch]

    def _symbols_record(self) -> bytearray:
        coder = self._coder
        clock = self._clock
        items = self._head(SYMBOLS)
        items += [coder.table is not None, coder.overflowed, clock.era, clock.earlier_era]
        items += [clock.jump_epochs, clock.jump_ms]
        return dump(items + coder.export())
