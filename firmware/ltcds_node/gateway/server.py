"""Serves the laptop: answers its requests, or carries them along the route that it names.

The laptop works out every route, so a mote keeps no routes and no state beyond the one message
that it is passing on. A message is a ticket, an operation, two numbers, a route and some data.
"""

from binascii import unhexlify

from ltcds_node.gateway.roll_call import RollCall
from ltcds_node.link.courier import TAKEN, Courier
from ltcds_protocol.cbor import dump, load, put, put_bytes
from ltcds_protocol.compat import const, reserve
from ltcds_protocol.counters import BAD_FRAMES, BAD_LINES
from ltcds_protocol.frames import HOP_TO
from ltcds_protocol.ids import EVERYONE, id_at, put_id
from ltcds_protocol.lines import (
    ABOUT,
    ANSWER,
    LINE_A,
    LINE_B,
    LINE_DATA,
    LINE_OPERATION,
    LINE_SHAPE,
    LINE_TICKET,
    LINE_VERSION,
    MAX_HOPS,
    READ,
    REFUSED,
    ROLL_CALL,
    SEEK,
    STATUS,
    TO_LAPTOP,
    TO_MOTE,
    UNREACHED,
    decode_line,
    encode_line,
)
from ltcds_protocol.relays import (
    RELAY,
    RELAY_A,
    RELAY_B,
    RELAY_DATA,
    RELAY_HOP,
    RELAY_OPERATION,
    RELAY_ROUTE,
    RELAY_TICKET,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.link.air import Air
    from ltcds_node.ports import Console
    from ltcds_node.storage.store import Store

_BODY_BYTES = const(199)  # what a relay frame has left for its route and its data


class Gateway:
    def __init__(
        self,
        air: "Air",
        store: "Store",
        console: "Console",
        serial: int,
        status: "Callable[[], list[int]]",
        call: "Callable[[int], None]",
    ) -> None:
        self._air = air
        self._store = store
        self._status = status
        self._call = call
        self._console = console
        self._courier = Courier(air, self._on_hop_done)
        self.roll_call = RollCall(air, serial, self._on_roll_called)
        self._route = reserve(2 * MAX_HOPS + 2)  # starts with the gateway
        self._hop = self._ticket = self._operation = 0

    def on_line(self, line: bytes) -> None:
        runtime = self._air.runtime
        items = load(decode_line(TO_MOTE, line) or b"", LINE_SHAPE)
        if (
            not items
            or items[LINE_TICKET] > 0xFFFF
            or len(items[LINE_DATA]) & 1
            or len(items[LINE_DATA]) > 2 * MAX_HOPS
        ):
            runtime.counters[BAD_LINES] += len(line.strip()) > 0
            return
        self._route[:] = b""
        put_id(self._route, runtime.config.mote)
        self._route.extend(items[LINE_DATA])
        self._hop = 0
        self._ticket = items[LINE_TICKET]
        if items[0] == LINE_VERSION and REFUSED < items[LINE_OPERATION] <= ROLL_CALL:
            self._handle(items[LINE_OPERATION], items[LINE_A], items[LINE_B], b"")
        else:
            self._handle(REFUSED, LINE_VERSION, 0, b"")

    def on_block(self, source: int, data: bytes | bytearray, start: int, size: int) -> None:
        """A new block of this epoch has come by."""

    def on_frame(self, kind: int) -> None:
        if kind == RELAY:
            self._on_relay()
        else:
            self.roll_call.on_frame(kind)

    def _on_relay(self) -> None:
        air = self._air
        reader = air.reader
        values = reader.values
        if values[HOP_TO] != air.runtime.config.mote:
            return
        size = reader.size(RELAY_ROUTE)
        if (
            size & 1
            or not values[RELAY_HOP] < size // 2 <= MAX_HOPS + 1
            or size + reader.size(RELAY_DATA) > _BODY_BYTES
            or values[RELAY_TICKET] > 0xFFFF
            or values[RELAY_OPERATION] > ROLL_CALL
        ):
            air.runtime.counters[BAD_FRAMES] += 1
        elif air.acknowledge(False):
            self._route[:] = reader.view(RELAY_ROUTE)
            self._hop = values[RELAY_HOP]
            self._ticket = values[RELAY_TICKET]
            self._handle(
                values[RELAY_OPERATION], values[RELAY_A], values[RELAY_B], reader.view(RELAY_DATA)
            )

    def _handle(self, operation: int, a: int, b: int, data: bytes | bytearray) -> None:
        """Requests travel up the route and answers down it. A new message displaces the last."""
        self._courier.cancel()
        self.roll_call.cancel()
        hop = self._hop + (1 if operation > REFUSED else -1)
        if hop < 0:
            body = dump([LINE_VERSION, self._ticket, operation, a, b, data])
            self._console.write(encode_line(TO_LAPTOP, body))
        elif 2 * hop == len(self._route):
            self._serve(operation, a, b)
        else:
            self._operation = operation
            frame = self._courier.begin(RELAY, id_at(self._route, 2 * hop))
            put(frame, hop)
            put(frame, self._ticket)
            put(frame, operation)
            put(frame, a)
            put(frame, b)
            put_bytes(frame, self._route)
            put_bytes(frame, data)
            self._courier.finish(EVERYONE)  # overhearing a harvest keeps sleepers awake

    def _on_hop_done(self, outcome: int) -> None:
        self._courier.cancel()
        if outcome != TAKEN and self._operation > REFUSED:
            self._handle(UNREACHED, self._hop, 0, b"")

    def _on_roll_called(self, answers: bytearray) -> None:
        self._handle(ANSWER, 0, 0, answers)

    def _serve(self, operation: int, a: int, b: int) -> None:
        config = self._air.runtime.config
        room = _BODY_BYTES - len(self._route)
        if operation == ROLL_CALL:
            self.roll_call.start(min(a, 2 * config.nap_ms), room)
        elif operation == ABOUT:
            about = unhexlify(config.about)
            self._handle(ANSWER, len(about), 0, about[a : a + room])
        elif operation == STATUS:
            numbers = self._status()
            self._handle(ANSWER, config.mote, len(numbers), dump(numbers[a : a + room // 5 - 1]))
        elif operation == SEEK:
            segment, offset = self._store.seek(a)
            self._read(segment, offset, room)
        elif operation == READ:
            self._read(a, b, room)

    def _read(self, segment: int, offset: int, room: int) -> None:
        """Answer with the next bytes of the log from there on, and with where they stand."""
        store = self._store
        for first in store.segments():
            if first >= segment:
                at = offset if first == segment else 0
                data = store.read(first, at, room)
                if data:
                    self._handle(ANSWER, first, at, data)
                    return
        self._handle(ANSWER, segment, offset, b"")
