"""What a beacon says, and when a mote sends one.

In a *flood* a mote passes the leader's time on, unless enough neighbours have. A *hail* is a run
of beacons close enough together that no listen can fall between two: it finds strangers, tells
old neighbours of a new time, and carries a *call*, which keeps whoever hears it awake.
"""

from ltcds_node.timing.clock import JOINED, SAME, STALE, STRANGER, YOUNG
from ltcds_node.timing.sleep import FOR_CALL, FOR_LISTEN
from ltcds_protocol.cbor import put
from ltcds_protocol.compat import const
from ltcds_protocol.counters import BAD_FRAMES, TWINS
from ltcds_protocol.frames import (
    BEACON,
    BEACON_AWAKE_MS,
    BEACON_CALL,
    BEACON_ECHO,
    BEACON_ERA,
    BEACON_OFFSET_MS,
    BEACON_SERIAL,
    BEACON_STRENGTH,
    FRAME_EPOCH,
    FRAME_SENDER,
)
from ltcds_protocol.ids import EVERYONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.link.air import Air
    from ltcds_node.timing.clock import Clock
    from ltcds_node.timing.sleep import Sleep

HAIL_MS = const(40)  # between the beacons of a search; every listen is longer
_QUICK_MS = const(20)  # between those of any other hail
_RELAY_MS = const(16)  # neighbours spread their beacons over this long
_LINGER_MS = const(45)  # after its part in a flood, for a call or a neighbour that missed it
_TRIES = const(3)
_ENOUGH = const(3)  # beacons heard, for a mote to keep quiet; one fewer once it has spoken
_EAGER_FLOODS = const(64)  # in which a mote speaks regardless, after a neighbour has missed one
_FIRST_FLOODS = const(8)  # likewise in a new era, until its neighbours have learnt their rates
_MEETING_MS = const(300)  # for two eras to settle which is the stronger
_ANSWERS = const(40)  # to strangers between listens, or a recording could keep a mote talking
_QUICK_START_MS = const(5)  # a radio that starts this fast is off between the beacons of a search
_ANSWER_MS = const(18)
_SAME_CALL_MS = const(2_400)  # calls that end within this of each other are as good as one
_LONGEST_CALL_MS = const(1_800_000)
_MAX_COUNT = const(0x1FFFFFFF)  # leaves room to count on


class Beacons:
    def __init__(self, air: "Air", clock: "Clock", sleep: "Sleep", serial: int) -> None:
        self._air = air
        self._runtime = runtime = air.runtime
        self._clock = clock
        self._sleep = sleep
        self._serial = serial
        self._heard = self._tries = self._eager = self._hails = self._hailed = self._call = 0
        self._answers = _ANSWERS
        self._searching = self._calling = False
        self._flood_timer = runtime.timer(self._flood)
        self._hail_timer = runtime.timer(self._hail)
        self._answer_timer = runtime.timer(self._send)

    def call(self, ms: int) -> None:
        """Keep the field awake for so long from now, in place of any earlier call."""
        if self._runtime.config.nap_ms:
            self._heed(self._call + 1, ms)
            self._calling = True

    def call_for_at_least(self, ms: int) -> None:
        if self._sleep.left_ms(FOR_CALL) < ms:
            self.call(ms)

    def open_listen(self, speaks: bool, in_ms: int) -> None:
        """A listen is `in_ms` away. A leader speaks first, and so does a mote that missed it."""
        self._answers = _ANSWERS
        self._heard = 0
        self._eager = max(0, self._eager - 1)
        if speaks:
            self._tries = _TRIES
            self._runtime.start(self._flood_timer, in_ms)

    def hail(self, ms: int, searching: bool = False) -> None:
        self._searching = searching or (self._searching and self._hails > 0)
        self._hails = max(self._hails, ms // self._hail_ms() + 1)
        self._sleep.stay_awake(HAIL_MS + self._sleep.start_ms)
        if not self._runtime.is_running(self._hail_timer):
            self._hailed = 0
            self._runtime.start(self._hail_timer, 1 + self._runtime.random(_RELAY_MS >> 2))

    def on_beacon(self) -> None:
        runtime = self._runtime
        clock = self._clock
        values = self._air.reader.values
        if (
            values[FRAME_EPOCH] | values[BEACON_CALL] | values[BEACON_STRENGTH] > _MAX_COUNT
            or values[BEACON_OFFSET_MS] > 2 * runtime.config.epoch_ms
            or (values[BEACON_ERA] | values[BEACON_ECHO]) >> 24
        ):
            runtime.counters[BAD_FRAMES] += 1
            return
        if values[FRAME_SENDER] == runtime.config.mote:
            if values[BEACON_SERIAL] == self._serial:
                return
            runtime.counters[TWINS] += 1
        verdict = clock.hear(values)
        if verdict == SAME:
            self._heard += 1
            self._hailed += values[BEACON_CALL] == self._call
        elif verdict <= JOINED:
            self._heard = 1
            self._tries = _TRIES
            runtime.start(self._flood_timer, 1 + runtime.random(_RELAY_MS))
            self._sleep.hold(FOR_LISTEN, _RELAY_MS + _LINGER_MS)
            if verdict == JOINED:
                self._eager = max(self._eager, _FIRST_FLOODS if runtime.config.nap_ms else 1)
                self._sleep.stay_awake(_MEETING_MS)
        elif verdict == STALE:
            self._eager = runtime.config.nap_ms and _EAGER_FLOODS
            self._answer(_LINGER_MS)
        elif verdict == STRANGER:
            self._answer(_MEETING_MS)
            return
        else:
            return
        if self._searching and clock.strength >> 1 == YOUNG >> 1:
            self._hails = 0  # newcomers are all awake, and would only drown each other out
        left_ms = self._sleep.left_ms(FOR_CALL)
        if values[BEACON_CALL] < self._call and left_ms:
            self._answer(_LINGER_MS)  # before its sender goes back to sleep
        elif values[BEACON_CALL] > self._call:
            theirs_ms = values[BEACON_AWAKE_MS]
            margin_ms = _SAME_CALL_MS if theirs_ms else 0
            if self._calling and left_ms > theirs_ms + margin_ms:
                self._heed(values[BEACON_CALL] + 1, left_ms)  # its own was numbered in ignorance
            else:
                self._calling = False
                self._heed(values[BEACON_CALL], theirs_ms)

    def _heed(self, call: int, ms: int) -> None:
        self._call = call
        if ms or self._sleep.left_ms(FOR_CALL):
            self._sleep.hold(FOR_CALL, min(ms, _LONGEST_CALL_MS))
            self.hail(4 * _QUICK_MS)

    def _answer(self, awake_ms: int) -> None:
        runtime = self._runtime
        if self._answers and not runtime.is_running(self._answer_timer):
            self._answers -= 1
            runtime.start(self._answer_timer, 1 + runtime.random(_RELAY_MS >> 1))
            self._sleep.stay_awake(awake_ms)

    def _flood(self) -> None:
        first = self._tries == _TRIES
        self._tries -= 1
        # Motes that never sleep can always be asked again, so they say less.
        enough = _ENOUGH - (not first) - (not self._runtime.config.nap_ms)
        if self._heard < enough or (first and self._eager):
            self._send()
            if self._tries:
                self._runtime.start(self._flood_timer, _RELAY_MS + 8 + self._runtime.random(8))
            if not self._clock.silent:
                self._sleep.hold(FOR_LISTEN, _LINGER_MS)
        elif not self._clock.silent:
            self._sleep.hold(FOR_LISTEN, _LINGER_MS if first else _RELAY_MS)

    def _hail(self) -> None:
        sleep = self._sleep
        if not self._hails:
            return
        self._hails -= 1
        pauses = self._searching and sleep.start_ms <= _QUICK_START_MS
        sleep.stay_awake(_ANSWER_MS if pauses else HAIL_MS + 8)
        if self._hailed < _ENOUGH - 1:
            self._send()
        self._hailed = 0
        self._runtime.start(self._hail_timer, self._hail_ms() - 3 + self._runtime.random(7))

    def _hail_ms(self) -> int:
        return HAIL_MS if self._searching else _QUICK_MS

    def _send(self) -> None:
        runtime = self._runtime
        clock = self._clock
        frame = self._air.begin(BEACON, self._air.frame)
        put(frame, runtime.now)
        put(frame, clock.era)
        put(frame, clock.echo)
        put(frame, clock.strength)
        put(frame, clock.stamp)
        put(frame, clock.tracker.steer)
        put(frame, (runtime.rate_ppm >> 3) + 0x8000)
        put(frame, self._call)
        put(frame, self._sleep.left_ms(FOR_CALL))
        put(frame, self._serial)
        self._air.finish(frame, EVERYONE)
