"""Learns how this mote's sleep clock runs against the network's, and how early it must wake.

A follower corrects its rate by each error that it finds. The leader steers the network's rate, to
its calendar or else to the mean of the clocks around it, so that the network runs neither with its
fastest clock nor with the leader's. Beacons carry the sum of that steering, and followers add it to
their own rates at once, without having to find it as an error first.
"""

from ltcds_protocol.compat import const
from ltcds_protocol.records import STATE_RATE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_node.runtime import Runtime

RATE_ZERO = const(0x100000)  # rates are stored above this, and sent in eighths above 2^15
_LEAST_GUARD_MS = const(14)
_NOISE_SECONDS = const(80)  # over a shorter time, an error says more of delays than of the rate
_MEAN_OF = const(256)  # listens
_WORST_DRIFTS = const(4)  # two clocks, each with as much wander again as its fixed error


class Tracker:
    def __init__(self, runtime: "Runtime") -> None:
        self.steer = 0  # modulo 2^16
        self.wanted_ppm = 0  # what a calendar asks to have added at the next listen
        self.mean_ppm = 0
        self._runtime = runtime
        config = runtime.config
        self._limit_ppm = _WORST_DRIFTS * config.drift_ppm
        self._worst_ms = config.listen_gap_ms // 1000 * config.drift_ppm // 500 + 1  # of two clocks
        self._error_ms = self._worst_ms >> 1  # it has yet to sleep beside another
        self._epoch = self._at_ms = self._heard = self._heard_sum = self._count = 0

    def save(self, state: "list[Any]") -> None:
        state[STATE_RATE] = self._runtime.rate_ppm + RATE_ZERO

    def restore(self, state: "list[Any]") -> None:
        self._add(state[STATE_RATE] - RATE_ZERO)

    def mark(self) -> None:
        """It is in step now."""
        runtime = self._runtime
        self._epoch = runtime.epoch
        self._at_ms = runtime.now
        runtime.crystal_ms = 0

    def in_step_ms_ago(self) -> int:
        runtime = self._runtime
        return (
            min(runtime.epoch - self._epoch, 9) * runtime.config.epoch_ms
            + runtime.now
            - self._at_ms
        )

    def reach_ms(self, listens: int) -> int:
        """The furthest that a sound clock can be off after so many listens."""
        return 2 * self._worst_ms * max(1, listens)

    def guard_ms(self, misses: int) -> int:
        """It fits the recent errors, and widens after a miss and after a long time awake."""
        runtime = self._runtime
        guard = _LEAST_GUARD_MS + 2 * self._error_ms
        for _ in range(misses):
            guard *= 3
        guard += runtime.crystal_ms // 1000 * runtime.config.drift_ppm // 2000
        widest_ms = _LEAST_GUARD_MS + self.reach_ms(misses + 1)
        return min(guard, widest_ms, runtime.config.listen_gap_ms >> 2)

    def join(self, same_rate: bool, steer: int) -> None:
        self.steer = steer & 0xFFFF
        if not same_rate:
            self._error_ms = self._worst_ms >> 1

    def follow(self, error_ms: int, steer: int) -> None:
        runtime = self._runtime
        elapsed_ms = self.in_step_ms_ago()
        if runtime.crystal_ms < elapsed_ms >> 2:
            self._add(error_ms * 1000 // (elapsed_ms // 1000 + _NOISE_SECONDS))
            self._error_ms = max(abs(error_ms), self._error_ms * 3 >> 2)
            self._average()
        self._add(((steer - self.steer + 0x8000) & 0xFFFF) - 0x8000)
        self.steer = steer & 0xFFFF
        self.mark()

    def answered(self, rate: int) -> None:
        """A follower with that rate is in step with this leader."""
        self.mark()
        if self._heard < 16:
            self._heard += 1
            self._heard_sum += ((rate & 0xFFFF) - 0x8000) * 8

    def lead(self, calendar: bool) -> None:
        change = self.wanted_ppm
        if not calendar:
            change = -(self._heard_sum + self._runtime.rate_ppm) // (self._heard + 1) >> 5
            change = change if self._heard else 0
        self.steer = (self.steer + self._add(max(-0x3FFF, min(change, 0x3FFF)))) & 0xFFFF
        self.wanted_ppm = self._heard = self._heard_sum = self._runtime.crystal_ms = 0
        self._error_ms = self._error_ms * 3 >> 2
        self._average()

    def _add(self, ppm: int) -> int:
        """Return by how much the rate has changed."""
        runtime = self._runtime
        before = runtime.rate_ppm
        runtime.rate_ppm = max(-self._limit_ppm, min(before + ppm, self._limit_ppm))
        return runtime.rate_ppm - before

    def _average(self) -> None:
        self._count = count = min(self._count + 1, _MEAN_OF)
        self.mean_ppm += (self._runtime.rate_ppm - self.mean_ppm + (count >> 1)) // count
