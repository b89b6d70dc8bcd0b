"""Keeps the radio off through REST, but for a short listen now and then for a laptop or a stray."""

from ltcds_node.phases import REST
from ltcds_protocol.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.link.air import Air
    from ltcds_node.timing.clock import Clock

_LISTEN_MS = const(150)  # three of a roll call's wake-up frames
_LONGEST_SEARCH_GAP = const(64)  # epochs


class Sleep:
    def __init__(self, air: "Air", clock: "Clock") -> None:
        self._air = air
        self._clock = clock
        self._resting = False
        self._on = True
        self._timer = air.runtime.timer(self._on_timer)

    def follow_phase(self) -> None:
        # A mote that is new or has lost the schedule listens for a whole epoch, ever more rarely.
        lonely = self._clock.lonely_epochs
        searching = lonely > 0 and not (lonely & (lonely - 1) and lonely % _LONGEST_SEARCH_GAP)
        self._resting = self._air.runtime.phase == REST and not searching
        self.stay_awake(0)

    def stay_awake(self, ms: int) -> None:
        runtime = self._air.runtime
        holding = self._on and runtime.is_running(self._timer)
        if not holding or runtime.due[self._timer] < runtime.now + ms:
            runtime.start(self._timer, ms)
        self._power(True)

    def _on_timer(self) -> None:
        runtime = self._air.runtime
        if not self._on:
            self.stay_awake(_LISTEN_MS)
        elif self._resting:
            self._power(False)
            # Uneven naps, so that in time one ends inside the window of a network out of step.
            nap_ms = runtime.config.nap_ms
            runtime.start(self._timer, nap_ms - runtime.random(nap_ms // 16))

    def _power(self, on: bool) -> None:
        if on != self._on:
            self._on = on
            self._air.radio.power(on)
