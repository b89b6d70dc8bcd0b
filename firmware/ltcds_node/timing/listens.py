"""The listens: the moments, a nap apart, at which every mote of a network has its radio on.

A mote that has lost its company, or over a quarter of the sources, also *searches*: it hails for a
whole nap, which takes in one listen of any network in range, whatever that network's schedule.
"""

from ltcds_node.timing.beacons import HAIL_MS
from ltcds_node.timing.clock import FOLLOWING, PATIENCE
from ltcds_node.timing.sleep import FOR_CALL, FOR_LISTEN
from ltcds_protocol.compat import const
from ltcds_protocol.schedule import first_listen_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.runtime import Runtime
    from ltcds_node.timing.beacons import Beacons
    from ltcds_node.timing.clock import Clock
    from ltcds_node.timing.sleep import Sleep

_FLOOD_MS = const(150)  # how long a mote waits for the leader's time, beyond its guard band
_LONE_MS = const(30)
_SEARCH_GAP = const(500)  # listens; a search that often about doubles what a mote draws
_HOPE = const(6_000)  # listens, after which a group takes the others for dead
_RARE_GAP = const(4_800)
_DOUBT = const(750)  # listens, for which a group searches that parted before it could count
_REVISIT_MS = const(400)  # either side of a listen of the schedule that it has left


class Listens:
    def __init__(
        self, runtime: "Runtime", clock: "Clock", beacons: "Beacons", sleep: "Sleep"
    ) -> None:
        # Each is told the listen's number in the epoch, and how soon it is.
        self.on_listen: list[Callable[[int, int], None]] = []
        self.calendar = False  # whether this mote has one that it can lead by
        self._runtime = runtime
        self._clock = clock
        self._beacons = beacons
        self._sleep = sleep
        self._next = self._crowd = self._lost = self._search_at = 0
        self._sought = -1  # the era that it lost before it had counted its sources
        self._timer = runtime.timer(self._wake)
        self._revisit_timer = runtime.timer(self._revisit)

    def start(self) -> None:
        """A mote that has just been switched on looks for its network."""
        self.reschedule()
        if self._sleep.halted:
            return
        self._search()
        self._sleep.stay_awake(self._runtime.config.nap_ms + _REVISIT_MS)

    def announce(self) -> None:
        """This mote has just taken the lead."""
        self._beacons.hail(_REVISIT_MS)

    def leave(self, epochs: int, ms: int) -> None:
        """The clock is about to move by so much. Its neighbours still meet at the old times."""
        far = epochs or abs(ms) > _LONE_MS
        if far and self._clock.has_company and self._runtime.config.nap_ms:
            in_ms = self._in_ms() - _REVISIT_MS - self._sleep.start_ms
            self._runtime.start(self._revisit_timer, max(0, in_ms))

    def reschedule(self) -> None:
        runtime = self._runtime
        config = runtime.config
        passed = (runtime.now - first_listen_ms(config.spread_ms)) // config.listen_gap_ms
        self._next = runtime.epoch * config.listens + min(passed, config.listens - 1) + 1
        self._clock.renumber(self._next - 1)
        self._plan()

    def _in_ms(self) -> int:
        runtime = self._runtime
        config = runtime.config
        at_ms = self._next % config.listens * config.listen_gap_ms + first_listen_ms(
            config.spread_ms
        )
        return (
            (self._next // config.listens - runtime.epoch) * config.epoch_ms + at_ms - runtime.now
        )

    def _guard_ms(self, misses: int) -> int:
        tracker = self._clock.tracker
        guard_ms = tracker.guard_ms(misses if misses <= PATIENCE else 0)
        # Called motes keep time by their crystals, and the sleepers whom they hail do not.
        return (
            max(guard_ms, tracker.reach_ms(1) >> 2) if self._sleep.left_ms(FOR_CALL) else guard_ms
        )

    def _plan(self) -> None:
        """Look again shortly before the next listen, by when it is known how early to wake."""
        in_ms = self._in_ms()
        early_ms = self._guard_ms(self._clock.silent) + self._sleep.start_ms
        widest_ms = self._clock.tracker.guard_ms(PATIENCE) + self._sleep.start_ms
        if in_ms > widest_ms > early_ms:
            early_ms = widest_ms
        self._runtime.start(self._timer, max(0, in_ms - early_ms))

    def _wake(self) -> None:
        clock = self._clock
        sleep = self._sleep
        in_ms = self._in_ms()
        misses = clock.silent
        guard_ms = self._guard_ms(misses)
        if in_ms <= guard_ms + sleep.start_ms:
            number = self._next
            self._next += 1
            followed = clock.era if clock.state == FOLLOWING else -1
            clock.on_listen(number, self.calendar, in_ms > -_FLOOD_MS)
            if not sleep.halted:
                wait_ms = _LONE_MS if misses > PATIENCE else _FLOOD_MS
                sleep.hold(FOR_LISTEN, max(0, in_ms + guard_ms + wait_ms))
                self._beacons.open_listen(clock.state != FOLLOWING or misses > 0, max(0, in_ms))
                self._consider_search(followed)
                for handler in self.on_listen:
                    handler(number % self._runtime.config.listens, in_ms)
                if sleep.left_ms(FOR_CALL):  # a laptop's, or a handler's
                    self._beacons.hail(in_ms + guard_ms + _FLOOD_MS)
        self._plan()

    def _consider_search(self, followed: int) -> None:
        """`followed` is the era whose leader it had until this listen, or -1."""
        clock = self._clock
        wait = 2 * self._runtime.config.listens  # long enough to see a whole window
        if clock.listens < wait and 0 <= followed != clock.era:
            self._sought = followed
            self._search()
        elif clock.era == self._sought or self._lost > _DOUBT:
            self._sought = -1
        self._crowd = max(self._crowd, clock.company)
        alone = not clock.has_company
        if not alone and self._sought < 0 and 4 * clock.company >= 3 * self._crowd:
            self._lost = self._search_at = 0
            return
        self._lost += 1
        if self._lost < max(2, self._search_at):
            return
        if not alone and self._lost < wait:
            # A group waits out a bad window, and its motes take turns.
            self._search_at = wait + self._runtime.random(wait)
        else:
            gap = min(6 * self._lost, _SEARCH_GAP) if alone or self._lost < _HOPE else _RARE_GAP
            self._search_at = self._lost + gap
            self._search()

    def _search(self) -> None:
        nap_ms = self._runtime.config.nap_ms
        self._beacons.hail(nap_ms + (nap_ms >> 6) + 2 * HAIL_MS, True)

    def _revisit(self) -> None:
        self._beacons.hail(2 * _REVISIT_MS + self._sleep.start_ms)
