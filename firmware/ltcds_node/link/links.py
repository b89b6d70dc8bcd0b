"""The rounds in which the motes of a walk network tell each other whom they hear."""

from ltcds_node.link.trickle import Trickle
from ltcds_node.phases import DISCOVER
from ltcds_protocol.cbor import put
from ltcds_protocol.compat import const
from ltcds_protocol.frames import FRAME_SENDER, LINKS, LINKS_ROUND
from ltcds_protocol.ids import EVERYONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.link.air import Air
    from ltcds_node.link.neighbours import Neighbours

_ROUNDS = const(8)


class Links:
    def __init__(self, air: "Air", neighbours: "Neighbours") -> None:
        self._air = air
        self._neighbours = neighbours
        self._rounds = Trickle(air.runtime, self._send, EVERYONE, _ROUNDS, 1)

    def discover(self) -> None:
        runtime = self._air.runtime
        config = runtime.config
        self._rounds.stop()
        self._rounds.reset(
            config.beacon_ms // _ROUNDS, max(0, config.epoch_ms - config.beacon_ms - runtime.now)
        )

    def on_frame(self) -> None:
        air = self._air
        values = air.reader.values
        if values[LINKS_ROUND] and values[FRAME_SENDER] != air.runtime.config.mote:
            self._neighbours.hear(air.reader)

    def _send(self) -> None:
        air = self._air
        runtime = air.runtime
        config = runtime.config
        round_ = self._rounds.round
        late = runtime.phase != DISCOVER or runtime.now > config.epoch_ms - config.beacon_ms // 2
        if late and round_ == 1:
            self._rounds.stop()  # empty lists would only make its neighbours drop it
            return
        self._neighbours.judge(round_)
        first = 0
        while first < EVERYONE:
            frame = air.begin(LINKS, air.frame)
            put(frame, round_)
            first = self._neighbours.put_page(frame, first)
            air.finish(frame, EVERYONE)
