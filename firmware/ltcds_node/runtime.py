"""What every part of the agent shares: the settings, the counters, timers and random numbers."""

from ltcds_protocol.compat import const
from ltcds_protocol.counters import COUNTERS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.config import Config

_NEVER = const(0x3FFFFFFF)
_MULTIPLIER = const(32730)  # times 2^15, less 1, is a safe prime: the period is about 2^29


class Runtime:
    """Time here is `now`, the milliseconds into the epoch, so no deadline ever wraps."""

    def __init__(self, config: "Config", seed: int, ticks: int) -> None:
        self.config = config
        self.counters = [0] * COUNTERS
        self.ticks = ticks  # the board's own clock, which wraps at 2^30
        self.epoch = 0
        self.phase = -1  # until `Phases` first settles
        self.now = 0
        self.due: list[int] = []
        self.wake = 0  # no timer is due before this
        self._handlers: list[Callable[[], None]] = []
        self._state = seed % 0x3E000000 + 1

    def random(self, limit: int) -> int:
        """A number from 0 to `limit` - 1, by multiply-with-carry."""
        state = self._state
        self._state = state = (state & 0x7FFF) * _MULTIPLIER + (state >> 15)
        return state % limit

    def timer(self, handler: "Callable[[], None]") -> int:
        """Make a timer, at start-up."""
        self.due.append(_NEVER)
        self._handlers.append(handler)
        return len(self.due) - 1

    def start(self, timer: int, delay_ms: int) -> None:
        self.due[timer] = due = self.now + delay_ms
        if due < self.wake:
            self.wake = due

    def stop(self, timer: int) -> None:
        self.due[timer] = _NEVER

    def is_running(self, timer: int) -> bool:
        return self.due[timer] != _NEVER

    def since(self, ticks: int) -> int:
        return (self.ticks - ticks) & 0x3FFFFFFF

    def shift(self, ms: int) -> None:
        """Move the clock. Every timer keeps the time that it had left."""
        self.now += ms
        self.wake += ms
        due = self.due
        for timer in range(len(due)):
            if due[timer] != _NEVER:
                due[timer] += ms

    def run_timers(self) -> None:
        due = self.due
        while min(due) <= self.now:
            timer = due.index(min(due))
            due[timer] = _NEVER
            self._handlers[timer]()
        self.wake = min(due)
