"""Spread by suppressed re-broadcast, several blocks to a frame, with repair from a small cache.

A mote owes its neighbours each new block until it has sent it or heard enough others do so.
Sources start together, in bursts that fit the cache, so that blocks share frames. Under a Trickle
timer motes then announce what they have seen, and whoever holds what another lacks owes it again.

Three things differ from MPL (RFC 7731). A frame that is not full waits a little for more. A mote
that has as many blocks as in the last epoch announces them once at most, which leaves the air to
those that lack some. And a mote asked for a block that has left its cache asks its own neighbours.
"""

from ltcds_node.link.trickle import Trickle
from ltcds_node.spread.estimates import Estimates
from ltcds_protocol.cbor import BYTES, put, put_bytes
from ltcds_protocol.compat import const, reserve
from ltcds_protocol.counters import BAD_FRAMES, QUEUE_FULL
from ltcds_protocol.frames import (
    BLOCKS,
    BLOCKS_PAYLOADS,
    BLOCKS_SOURCES,
    SUMMARY,
    SUMMARY_FIRST_ID,
    SUMMARY_LAST_ID,
    SUMMARY_SOURCES,
)
from ltcds_protocol.ids import EVERYONE, find_id, id_at, put_id, put_ids, put_range

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.link.air import Air
    from ltcds_node.storage.coder import Coder
    from ltcds_node.timing.clock import Clock

_BODY_BYTES = const(221)  # what a frame has left for ids and blocks
_COPIES = const(1)  # that a mote must hear, after the first, to keep quiet
_K_WHILE_LACKING = const(4)  # until it has spoken, so that both ends of a lone link get a turn
_STEPS = const(72)  # in the window; a hop of the flood takes about one
_SUMMARY_STEPS = const(5)  # Trickle's interval
_SUMMARY_ROUNDS = const(9)


class Broadcast:
    def __init__(self, air: "Air", coder: "Coder", clock: "Clock") -> None:
        self._air = air
        self._runtime = runtime = air.runtime
        self._coder = coder
        self._clock = clock
        config = runtime.config
        self.estimates = Estimates(config)  # it counts the sources, and has no use for n
        self._per_frame = _BODY_BYTES // (config.block_bytes + 2)
        self._cached = [-1] * config.cache
        self._blocks = [bytearray(config.block_bytes) for _ in self._cached]
        self._owed = [0] * config.cache
        self._wanted = bytearray(len(coder.decided))  # on behalf of a neighbour
        self._ids = reserve(2 * self._per_frame)
        self._step_ms = config.spread_ms // _STEPS + 1
        self._waits = 0
        self._send_timer = runtime.timer(self._send_blocks)
        self._launch_timer = runtime.timer(self._launch)
        self._summaries = Trickle(runtime, self._send_summary, 0, _SUMMARY_ROUNDS, 1)

    def start(self) -> None:
        runtime = self._runtime
        config = runtime.config
        for at in range(config.cache):
            self._cached[at] = -1
            self._owed[at] = 0
        self._wanted[:] = bytes(len(self._wanted))
        if config.known_k:
            from ltcds_node.spread.degrees import set_chances

            set_chances(config, self._coder, config.known_k, config.degrees)
        bursts = 1
        while bursts * config.cache * 5 < (self.estimates.k or config.max_sources) * 4:
            bursts *= 2
        if self._coder.own:
            at_ms = 2 * self._step_ms + runtime.random(bursts) * (config.spread_ms // 2) // bursts
            runtime.start(self._launch_timer, max(0, at_ms - runtime.now))
        self._announce(max(0, 12 * self._step_ms - runtime.now))

    def stop(self) -> None:
        seen = len(self._coder.ids) >> 1
        self.estimates.k = self._runtime.config.known_k or max(seen, (seen + self.estimates.k) >> 1)
        self._summaries.stop()
        self._runtime.stop(self._send_timer)
        self._runtime.stop(self._launch_timer)

    def on_frame(self, kind: int) -> None:
        if kind == BLOCKS:
            self._on_blocks()
        elif kind == SUMMARY:
            self._on_summary()
        else:
            return
        self._clock.confirm()  # the sender's short window overlaps this mote's

    def _launch(self) -> None:
        self._take(self._runtime.config.mote, self._coder.own, 0, EVERYONE)

    def _on_blocks(self) -> None:
        reader = self._air.reader
        config = self._runtime.config
        count = reader.size(BLOCKS_SOURCES) // 2
        if reader.size(BLOCKS_PAYLOADS) != count * config.block_bytes:
            self._runtime.counters[BAD_FRAMES] += 1
            return
        for index in range(count):
            source = id_at(reader.data, reader.values[BLOCKS_SOURCES] + 2 * index)
            start = reader.values[BLOCKS_PAYLOADS] + index * config.block_bytes
            if source == config.mote:
                self._coder.check_own(reader.data, start + config.block_bytes)
            if source in self._cached:
                at = self._cached.index(source)
                self._owed[at] = max(0, self._owed[at] - 1)
            else:
                self._take(source, reader.data, start, _COPIES)

    def _take(self, source: int, data: bytes | bytearray, start: int, owed: int) -> None:
        """Mix in a block that is not in the cache, and keep it if it is new or wanted."""
        coder = self._coder
        slot = coder.slot(source)
        if slot < 0:
            if owed != EVERYONE:
                return  # with no slot to remember it by, passing it on would never end
        elif not coder.decided[slot]:
            coder.offer(slot, data, start)
            self._announce(0)
        elif self._wanted[slot]:
            self._wanted[slot] = 0
        elif owed != EVERYONE:
            return
        at = self._victim()
        self._cached[at] = source
        self._blocks[at][:] = self._air.reader.cut(data, start, start + len(self._blocks[at]))
        self._owe(at, owed)

    def _victim(self) -> int:
        """A free place, or one of the least owed, at random so that neighbours' caches differ."""
        if -1 in self._cached:
            return self._cached.index(-1)
        owed = self._owed
        least = min(owed)
        self._runtime.counters[QUEUE_FULL] += least > 0
        at = self._runtime.random(len(owed))
        while owed[at] != least:
            at = (at + 1) % len(owed)
        return at

    def _owe(self, at: int, copies: int) -> None:
        runtime = self._runtime
        self._owed[at] = max(self._owed[at], copies)
        if not runtime.is_running(self._send_timer):
            runtime.start(self._send_timer, 1 + runtime.random(self._step_ms))

    def _send_blocks(self) -> None:
        air = self._air
        owed = self._owed
        ids = self._ids
        ids[:] = b""
        room = self._per_frame
        for copies in owed:
            room -= copies > 0
        if self._waits < room < self._per_frame:
            self._waits += 1
            self._runtime.start(self._send_timer, self._step_ms // 2)
            return
        self._waits = 0
        while len(ids) < 2 * self._per_frame and max(owed):
            at = owed.index(max(owed))
            owed[at] = 0
            put_id(ids, self._cached[at])
        if not ids:
            return
        frame = air.begin(BLOCKS, air.frame)
        put_bytes(frame, ids)
        put(frame, len(ids) // 2 * self._runtime.config.block_bytes, BYTES)
        for index in range(len(ids) // 2):
            frame.extend(self._blocks[self._cached.index(id_at(ids, 2 * index))])
        air.finish(frame, EVERYONE)
        if max(owed):
            self._owe(0, 0)

    def _expects_more(self) -> bool:
        return len(self._coder.ids) >> 1 < (self.estimates.k or EVERYONE)

    def _announce(self, delay_ms: int) -> None:
        self._summaries.k = _K_WHILE_LACKING if self._expects_more() else 1
        self._summaries.reset(_SUMMARY_STEPS * self._step_ms, delay_ms)

    def _send_summary(self) -> None:
        self._summaries.k = 1 if self._expects_more() else 0
        air = self._air
        first = 0
        while first < EVERYONE:
            frame = air.begin(SUMMARY, air.frame)
            last = put_range(frame, self._coder.ids, first)
            put_ids(frame, self._coder.ids, first, last, self._wanted, 0)
            air.finish(frame, EVERYONE)
            first = last + 1

    def _on_summary(self) -> None:
        reader = self._air.reader
        values = reader.values
        coder = self._coder
        shared = 0
        consistent = True
        for slot in range(len(coder.ids) >> 1):
            source = id_at(coder.ids, 2 * slot)
            if (
                not values[SUMMARY_FIRST_ID] <= source <= values[SUMMARY_LAST_ID]
                or self._wanted[slot]
            ):
                continue
            if (
                find_id(reader.data, values[SUMMARY_SOURCES], reader.ends[SUMMARY_SOURCES], source)
                >= 0
            ):
                shared += 1
                continue
            consistent = False
            if source in self._cached:
                self._owe(self._cached.index(source), 1)
            elif source == self._runtime.config.mote and coder.own:
                self._launch()
            else:
                self._wanted[slot] = 1
        if 2 * shared < reader.size(SUMMARY_SOURCES) and len(coder.ids) < 2 * len(self._wanted):
            consistent = False
        if not consistent:
            self._announce(0)
        elif not values[SUMMARY_FIRST_ID]:
            self._summaries.heard += 1
