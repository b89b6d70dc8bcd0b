"""Finds out, for the laptop, who can hear a mote and be heard by it right now."""

from ltcds_protocol.cbor import put
from ltcds_protocol.compat import const, reserve
from ltcds_protocol.frames import FRAME_SENDER
from ltcds_protocol.ids import EVERYONE, put_id
from ltcds_protocol.relays import CALL, CALL_ANSWER, HERE, HERE_SERIAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.link.air import Air

_WAKE_GAP_MS = const(45)
_ANSWER_MS = const(200)  # neighbours spread their answers over this long
_GRACE_MS = const(60)


class RollCall:
    def __init__(self, air: "Air", serial: int, done: "Callable[[bytearray], None]") -> None:
        self._air = air
        self._serial = serial
        self._done = done
        self._answers = reserve(200)  # id and serial of each
        self._calls_left = self._room = self._caller = 0
        self._call_timer = air.runtime.timer(self._call)
        self._answer_timer = air.runtime.timer(self._answer)

    def start(self, wake_ms: int, room: int) -> None:
        """Call for `wake_ms`, to rouse sleepers, and then once for answers."""
        self._calls_left = wake_ms // _WAKE_GAP_MS + 1
        self._room = room
        self._answers[:] = b""
        self._call()

    def cancel(self) -> None:
        self._room = 0
        self._air.runtime.stop(self._call_timer)

    def on_frame(self, kind: int) -> None:
        runtime = self._air.runtime
        values = self._air.reader.values
        if kind == CALL:
            if values[CALL_ANSWER]:
                self._caller = values[FRAME_SENDER]
                runtime.start(self._answer_timer, runtime.random(_ANSWER_MS))
        elif len(self._answers) + 4 <= self._room:
            put_id(self._answers, values[FRAME_SENDER])
            put_id(self._answers, values[HERE_SERIAL] & 0xFFFF)

    def _call(self) -> None:
        air = self._air
        if not self._calls_left:
            self._done(self._answers)
            return
        self._calls_left -= 1
        frame = air.begin(CALL, air.frame)
        put(frame, 0 if self._calls_left else 1)
        air.finish(frame, EVERYONE)
        delay_ms = _WAKE_GAP_MS if self._calls_left else _ANSWER_MS + _GRACE_MS
        air.runtime.start(self._call_timer, delay_ms)

    def _answer(self) -> None:
        air = self._air
        frame = air.begin(HERE, air.frame)
        put(frame, self._caller)
        put(frame, self._serial)
        air.finish(frame, self._caller)
