"""When a mote beacons, what it says, and who is told of the beacons that it hears."""

from ltcds_node.link.trickle import Trickle
from ltcds_node.phases import DISCOVER
from ltcds_node.timing.clock import AT_ODDS, IN_STEP, OVERTAKEN
from ltcds_protocol.cbor import BYTES, put
from ltcds_protocol.compat import const
from ltcds_protocol.counters import BAD_FRAMES, TWINS
from ltcds_protocol.frames import (
    BEACON,
    BEACON_ECHO,
    BEACON_ERA,
    BEACON_OFFSET_MS,
    BEACON_ROUND,
    BEACON_SERIAL,
    BEACON_STANDING,
    FRAME_EPOCH,
    FRAME_SENDER,
)
from ltcds_protocol.ids import EVERYONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.link.air import Air
    from ltcds_node.link.neighbours import Neighbours
    from ltcds_node.timing.clock import Clock
    from ltcds_node.timing.sleep import Sleep

_ALERTS_PER_EPOCH = const(8)  # or a wild clock, or a replay, would keep its neighbours talking
_ALERT_MS = const(300)
_MAX_EPOCH = const(0x1FFFFFFF)  # leaves room to count on


class Beacons:
    def __init__(
        self,
        air: "Air",
        clock: "Clock",
        neighbours: "Neighbours | None",
        sleep: "Sleep | None",
        serial: int,
    ) -> None:
        self._air = air
        self._runtime = runtime = air.runtime
        self._clock = clock
        self._neighbours = neighbours
        self._sleep = sleep
        self._serial = serial
        # Walks need every link measured. A broadcast needs only the time, from any neighbour.
        self._rounds = 8 if self._neighbours else 1
        k = EVERYONE if self._neighbours else 2
        self._regular = Trickle(runtime, self._send_round, k, self._rounds, 1)
        self._urgent = Trickle(runtime, self._send_time, 2, 3, 2)
        self._alerts = _ALERTS_PER_EPOCH

    def discover(self) -> None:
        runtime = self._runtime
        config = runtime.config
        self._alerts = _ALERTS_PER_EPOCH
        self._regular.stop()
        self._regular.reset(
            config.beacon_ms // self._rounds,
            max(0, config.epoch_ms - config.beacon_ms - runtime.now),
        )

    def alert(self) -> None:
        """Some neighbour may not share this mote's time: say it soon."""
        if self._urgent.round == 1 or not (self._alerts or self._clock.jump_ms):
            return
        self._alerts = max(0, self._alerts - 1)
        interval_ms = min(_ALERT_MS, self._runtime.config.beacon_ms // 4)
        self._urgent.reset(interval_ms)
        if self._sleep:
            self._sleep.stay_awake(8 * interval_ms)

    def on_beacon(self) -> None:
        runtime = self._runtime
        reader = self._air.reader
        values = reader.values
        if (
            values[FRAME_EPOCH] > _MAX_EPOCH
            or values[BEACON_OFFSET_MS] > 2 * runtime.config.epoch_ms
            or values[BEACON_ERA] >> 24
        ):
            runtime.counters[BAD_FRAMES] += 1
            return
        twin = values[FRAME_SENDER] == runtime.config.mote
        if twin:
            if values[BEACON_SERIAL] == self._serial:
                return
            runtime.counters[TWINS] += 1
        verdict = self._clock.hear(
            values[FRAME_SENDER],
            values[FRAME_EPOCH],
            values[BEACON_OFFSET_MS],
            values[BEACON_ERA],
            values[BEACON_ECHO],
            values[BEACON_STANDING],
        )
        if verdict == IN_STEP:
            self._regular.heard += 1
            self._urgent.heard += 1
        else:
            self.alert()
        if verdict == OVERTAKEN and self._sleep and not self._clock.lonely_epochs:
            # Hear both sides' windows: the other's to test its clock, this one's to pass it on.
            self._sleep.stay_awake(runtime.config.epoch_ms + runtime.config.discover_ms)
        if self._neighbours and values[BEACON_ROUND] and verdict < AT_ODDS and not twin:
            self._neighbours.hear(reader)

    def _begin(self, round_: int) -> bytearray:
        frame = self._air.begin(BEACON, self._air.frame)
        put(frame, self._runtime.now)
        put(frame, self._clock.era)
        put(frame, self._clock.echo)
        put(frame, self._clock.standing())
        put(frame, self._serial)
        put(frame, round_)
        return frame

    def _send_time(self) -> None:
        frame = self._begin(0)
        put(frame, 0)
        put(frame, 0)
        put(frame, 0, BYTES)
        put(frame, 0, BYTES)
        self._air.finish(frame, EVERYONE)

    def _send_round(self) -> None:
        config = self._runtime.config
        neighbours = self._neighbours
        if not neighbours:
            self._send_time()
            return
        late = (
            self._runtime.phase != DISCOVER
            or self._runtime.now > config.epoch_ms - config.beacon_ms // 2
        )
        if late and self._regular.round == 1:
            self._regular.stop()  # empty lists would only make its neighbours drop it
            return
        neighbours.judge(self._regular.round)
        first = 0
        while first < EVERYONE:
            frame = self._begin(self._regular.round)
            first = neighbours.put_page(frame, first)
            self._air.finish(frame, EVERYONE)
