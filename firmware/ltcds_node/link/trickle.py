"""A Trickle timer (RFC 6206) that stops after a set number of intervals."""

from ltcds_protocol.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.runtime import Runtime


class Trickle:
    """Calls `speak` once in the second half of each interval, unless `heard` has reached `k`."""

    def __init__(
        self, runtime: "Runtime", speak: "Callable[[], None]", k: int, rounds: int, growth: int
    ) -> None:
        self.k = k
        self.heard = 0
        self.insists = 0  # a bit for each round in which it speaks whatever it has heard
        self.round = 0  # counts from 1; 0 while stopped
        self._runtime = runtime
        self._speak = speak
        self.rounds = rounds
        self._growth = growth
        self._interval_ms = self._rest_ms = 0
        self._timer = runtime.timer(self._on_timer)

    def reset(self, interval_ms: int, delay_ms: int = 0) -> None:
        if self.round != 1:
            self.round = 1
            self._begin(interval_ms, delay_ms)

    def stop(self) -> None:
        self.round = 0
        self._runtime.stop(self._timer)

    def _begin(self, interval_ms: int, delay_ms: int = 0) -> None:
        self.heard = 0
        self._interval_ms = interval_ms
        self._rest_ms = 1 + self._runtime.random(interval_ms // 2 + 1)
        self._runtime.start(self._timer, delay_ms + max(0, interval_ms - self._rest_ms))

    def _on_timer(self) -> None:
        if self._rest_ms:
            self._runtime.start(self._timer, self._rest_ms)
            self._rest_ms = 0
            if self.heard < self.k or self.insists >> self.round & 1:
                self._speak()
        elif self.round < self.rounds:
            self.round += 1
            self._begin(self._interval_ms * self._growth)
        else:
            self.round = 0
