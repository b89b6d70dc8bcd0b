"""One epoch's symbols, and the table of the blocks that have come by."""

from ltcds_node.storage.mixing import add, add_scaled
from ltcds_protocol.coefficients import coefficient, scramble, symbol_seed
from ltcds_protocol.compat import const, reserve
from ltcds_protocol.counters import SOURCES_FULL, TWINS
from ltcds_protocol.ids import find_id, id_at, put_id

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.runtime import Runtime

_HALF = const(0x8000)  # chances are out of 2^16


class Coder:
    """A block is known by the id of the mote that made it, and has a slot in each table."""

    def __init__(self, runtime: "Runtime") -> None:
        config = runtime.config
        size = config.max_sources
        if config.code == "raptor":
            size += size // 2 + 4  # parity blocks take slots too
        self.ids = reserve(2 * size)
        self.overflowed = False
        self.decided = bytearray(size)
        self.is_parity = bytearray(size)
        self.own = b""  # this mote's block, if it has one this epoch
        self.seeds = [0] * config.symbols
        self.chances = [_HALF] * config.symbols
        self._runtime = runtime
        self.on_change: Callable[[], None] = lambda: None
        self._mixed = bytearray(size)  # a bit for each symbol
        self._symbols = [bytearray(config.block_bytes) for _ in self.seeds]
        self.table = None
        if config.code == "gf256":
            from ltcds_protocol.gf256 import TABLE

            self.table = TABLE

    def clear(self) -> None:
        config = self._runtime.config
        self.ids[:] = b""
        self.decided[:] = self.is_parity[:] = self._mixed[:] = bytes(len(self._mixed))
        self.overflowed = False
        for index, symbol in enumerate(self._symbols):
            symbol[:] = bytes(config.block_bytes)
            self.seeds[index] = symbol_seed(config.network, config.mote, self._runtime.epoch, index)

    def slot(self, maker: int) -> int:
        """Where a block stands in the tables, which take it in if new; -1 if they are full."""
        ids = self.ids
        slot = find_id(ids, 0, len(ids), maker)
        if slot >= 0:
            return slot
        if len(ids) == 2 * len(self._mixed):
            self._runtime.counters[SOURCES_FULL] += 1
            self.overflowed = True
            return -1
        put_id(ids, maker)
        return (len(ids) >> 1) - 1

    def offer(self, slot: int, data: bytes | bytearray, start: int) -> int:
        """Decide, once, which symbols take the block at `start`. Return a bit for each that did."""
        if self.decided[slot]:
            return 0
        self.decided[slot] = 1
        maker = id_at(self.ids, 2 * slot)
        taken = 0
        for index in range(len(self.seeds)):
            seed = self.seeds[index]
            if self.table:
                add_scaled(self._symbols[index], data, start, coefficient(seed, maker), self.table)
            elif scramble(seed, maker) & 0xFFFF < self.chances[index]:
                add(self._symbols[index], data, start)
            else:
                continue
            taken |= 1 << index
        if taken:
            self.account(slot, taken)
            self.on_change()
        return taken

    def account(self, slot: int, symbols: int) -> None:
        """Note that a block went into `symbols`. Going in twice takes it out again."""
        self._mixed[slot] ^= symbols

    def check_own(self, data: bytes | bytearray, end: int) -> None:
        """A block ending at `end` bears this mote's id: count it if another mote made it."""
        own = self.own
        if not own or id_at(data, end - 2) != id_at(own, len(own) - 2):
            self._runtime.counters[TWINS] += 1

    def export(self) -> "list[int | bytes | bytearray]":
        """The last three items of a `symbols` record."""
        seen = bytearray()
        masks = bytearray()
        payloads = bytearray()
        bit = 0
        for slot in range(len(self.ids) >> 1):
            if not self.is_parity[slot]:
                put_id(seen, id_at(self.ids, 2 * slot))
                for index in range(len(self.seeds)):
                    if not bit & 7:
                        masks.append(0)
                    masks[-1] |= (self._mixed[slot] >> index & 1) << (bit & 7)
                    bit += 1
        for symbol in self._symbols:
            payloads.extend(symbol)
        return [seen, masks, payloads]

    def restore(self, seen: bytes, masks: bytes, payloads: bytes) -> None:
        """Undo `export`, unless the settings have changed so that it no longer fits."""
        symbols = len(self.seeds)
        size = self._runtime.config.block_bytes
        bits = len(seen) // 2 * symbols
        if len(payloads) != symbols * size or bits > min(
            len(self._mixed) * symbols, 8 * len(masks)
        ):
            return
        for bit in range(bits):
            slot = self.slot(id_at(seen, bit // symbols * 2))
            if masks[bit >> 3] >> (bit & 7) & 1:
                self.account(slot, 1 << bit % symbols)
                self.decided[slot] = 1
        for index in range(symbols):
            self._symbols[index][:] = payloads[index * size : (index + 1) * size]
