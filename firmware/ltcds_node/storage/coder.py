"""One epoch's symbols, and the table of the blocks that have come by."""

from ltcds_node.storage.mixing import add, add_scaled
from ltcds_protocol.coefficients import cauchy, coefficient, scramble, symbol_point, symbol_seed
from ltcds_protocol.compat import const, reserve
from ltcds_protocol.counters import BAD_FRAMES, SOURCES_FULL, TWINS
from ltcds_protocol.ids import find_id, id_at, put_id
from ltcds_protocol.records import CODE_GF256, CODE_ONE_FEWER, CODE_OVERFLOWED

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
        self.decided = bytearray(size)
        self.is_parity = bytearray(size)
        self.own = b""  # this mote's block, if it has one this epoch
        self.longest = 0  # of the blocks mixed in
        self.seeds = [0] * config.symbols
        self.chances = [_HALF] * config.symbols
        self.on_block: Callable[[int, bytes | bytearray, int, int], None] = lambda *_: None
        self._runtime = runtime
        self._overflowed = False
        self._count = config.symbols  # that it stores this epoch
        self._mixed = bytearray(size)  # a bit for each symbol
        self._symbols = [bytearray(config.longest_block) for _ in self.seeds]
        self._table = None
        if config.code == "gf256":
            from ltcds_protocol.gf256 import TABLE

            self._table = TABLE

    def clear(self) -> None:
        """Empty the table."""
        self.ids[:] = b""
        for slot in range(len(self._mixed)):
            self.decided[slot] = self.is_parity[slot] = self._mixed[slot] = 0
        self._overflowed = False

    def open(self, own: bytes) -> None:
        """Begin the symbols of the present epoch."""
        config = self._runtime.config
        self.clear()
        self.own = own
        self.longest = 0
        stands_in = (
            own
            and config.own_counts
            and config.spread == "broadcast"
            and self._table
            and config.symbols > 1
        )
        self._count = config.symbols - bool(stands_in)
        for index, symbol in enumerate(self._symbols):
            symbol[:] = bytes(len(symbol))
            self.seeds[index] = symbol_seed(config.network, config.mote, self._runtime.epoch, index)

    def slot(self, maker: int) -> int:
        """Where a block stands in the tables, which take it in if new; -1 if they are full."""
        ids = self.ids
        slot = find_id(ids, 0, len(ids), maker)
        if slot >= 0:
            return slot
        if len(ids) == 2 * len(self._mixed):
            self._runtime.counters[SOURCES_FULL] += 1
            self._overflowed = True
            return -1
        put_id(ids, maker)
        return (len(ids) >> 1) - 1

    def offer(self, slot: int, data: bytes | bytearray, start: int, size: int) -> None:
        """Decide, once, which symbols take the block at `start`."""
        if self.decided[slot]:
            return
        self.decided[slot] = 1
        config = self._runtime.config
        if size > config.longest_block:
            self._runtime.counters[BAD_FRAMES] += 1
            return
        maker = id_at(self.ids, 2 * slot)
        table = self._table
        point = symbol_point(config.mote, config.symbols, self._count, 0)
        for index in range(self._count):
            seed = self.seeds[index]
            if table:
                factor = cauchy(point + index, maker, config.symbols, table) or coefficient(
                    seed, maker
                )
                add_scaled(self._symbols[index], data, start, factor, table, size)
            elif scramble(seed, maker) & 0xFFFF < self.chances[index]:
                add(self._symbols[index], data, start, size)
            else:
                continue
            self._mixed[slot] ^= 1 << index
        self.longest = max(self.longest, size)
        if not self.is_parity[slot]:
            self.on_block(maker, data, start, size)

    def account(self, member: int, parity: int) -> None:
        """A block went wherever a parity block did. Going in twice takes it out again."""
        self._mixed[member] ^= self._mixed[parity]

    def check_own(self, data: bytes | bytearray, start: int) -> None:
        """The block at `start` bears this mote's id: count it if another mote made it."""
        if not self.own or id_at(data, start) != id_at(self.own, 0):
            self._runtime.counters[TWINS] += 1

    def export(self) -> tuple[int, list[int], bytearray, bytes]:
        """For a `stored` record: its code, its sources, their masks, and the symbols."""
        config = self._runtime.config
        slots = sorted(
            (id_at(self.ids, 2 * slot), self._mixed[slot])
            for slot in range(len(self.ids) >> 1)
            if not self.is_parity[slot] and (self._mixed[slot] or not self._table)
        )
        masks = bytearray(0 if self._table else (len(slots) * self._count + 7) >> 3)
        for bit in range(len(slots) * self._count if masks else 0):
            masks[bit >> 3] |= (slots[bit // self._count][1] >> bit % self._count & 1) << (bit & 7)
        code = 8 * (config.symbols - 1) + CODE_OVERFLOWED * self._overflowed
        code += CODE_GF256 * bool(self._table) + CODE_ONE_FEWER * (config.symbols - self._count)
        payloads = b"".join(
            bytes(symbol[: self.longest]) for symbol in self._symbols[: self._count]
        )
        return code, [source for source, _ in slots], masks, payloads

    def snapshot(self) -> bytes:
        """The symbols so far, for a checkpoint: four bytes for each slot, then the symbols."""
        count = len(self.ids) >> 1
        flags = bytes(self.decided[slot] | self.is_parity[slot] << 1 for slot in range(count))
        symbols = b"".join(bytes(symbol) for symbol in self._symbols)
        return (
            bytes((self._form(),)) + bytes(self.ids) + flags + bytes(self._mixed[:count]) + symbols
        )

    def restore(self, snapshot: bytes) -> None:
        """Undo `snapshot`, unless the settings have changed so that it no longer fits."""
        size = len(self._symbols[0])
        count, excess = divmod(len(snapshot) - 1 - size * len(self._symbols), 4)
        if excess or not 0 <= count <= len(self._mixed) or snapshot[0] != self._form():
            return
        self.ids[:] = snapshot[1 : 1 + 2 * count]
        for slot in range(count):
            self.decided[slot] = snapshot[1 + 2 * count + slot] & 1
            self.is_parity[slot] = snapshot[1 + 2 * count + slot] >> 1
            self._mixed[slot] = snapshot[1 + 3 * count + slot]
        for index, symbol in enumerate(self._symbols):
            start = 1 + 4 * count + index * size
            symbol[:] = snapshot[start : start + size]
        self.longest = size

    def _form(self) -> int:
        return 2 * len(self._symbols) + bool(self._table)
