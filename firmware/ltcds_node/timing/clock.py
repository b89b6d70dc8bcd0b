"""Agreement on the time: follow whoever is ahead, unless that clock is wild.

A clock never moves back, so a replayed beacon cannot move it and no epoch comes twice. A mote
reboots into the last moment that it wrote down, which makes it lose to any network still running.
An era names one unbroken run of a clock; the laptop dates readings by it.

A reboot is the one step back, so beacons from just before it are ahead again. A mote therefore
takes its former era only from a beacon that echoes its new, random one, which no recording can.
"""

from ltcds_protocol.compat import const
from ltcds_protocol.counters import CLOCK_JUMPS
from ltcds_protocol.records import CHECKPOINT_ERA

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ltcds_node.runtime import Runtime

IN_STEP = const(0)  # what `hear` makes of a beacon
NEARLY = const(1)
AT_ODDS = const(2)
OVERTAKEN = const(3)  # at odds, and by a clock that this one may have to follow

_DOUBTFUL = const(0)  # a beacon's standing
_PLAIN = const(1)
_VOUCHED = const(2)

_LATENCY_MS = const(250)  # the most that a beacon is expected to spend in queues
_IN_STEP_MS = const(100)
_ROUNDING_MS = const(2)


class Clock:
    def __init__(self, runtime: "Runtime", settle: "Callable[[int], None]") -> None:
        self._runtime = runtime
        self._settle = settle
        config = runtime.config
        self._drift_ms = config.epoch_ms // 1000 * config.drift_ppm // 500 + 5  # two clocks' worth
        self._credit_ms = 0
        self._suspect = self._suspect_epochs = self._suspect_ms = self._suspect_ticks = -1
        self._disputed = self._disputed_era = self._had_company = False
        self._agreed = self.doubtful = self._broken = False
        self._vouched = 0  # epochs for which it answers for a clock that it has tested
        self._former_era = -1
        self.echo = 0  # the last other era heard
        self._new_era()

    def save(self, checkpoint: "list[Any]") -> None:
        unjoined = self.lonely_epochs and self._former_era >= 0
        checkpoint[CHECKPOINT_ERA] = self._former_era if unjoined else self.era

    def restore(self, checkpoint: "list[Any]") -> None:
        self._former_era = checkpoint[CHECKPOINT_ERA]

    def confirm(self) -> None:
        """Something other than a beacon shows that a neighbour keeps the same time."""
        self._agreed = True

    def leapt(self) -> None:
        self._new_era()
        self._broken = True

    def take_doubt(self) -> bool:
        """Whether the times since the last call are in doubt."""
        doubt = self.doubtful or self._broken
        self._broken = False
        return doubt

    def _new_era(self) -> None:
        """Time has passed that the mote could not count."""
        self.era = self._runtime.random(0x1000000)
        self.lonely_epochs = 1
        self.forget_jump()

    def forget_jump(self) -> None:
        self.earlier_era = self.era
        self.jump_epochs = self.jump_ms = 0

    def standing(self) -> int:
        return _VOUCHED if self._vouched else _DOUBTFUL if self.doubtful else _PLAIN

    def review(self) -> None:
        """Judge the epoch that is ending."""
        self._had_company |= self._agreed
        self.lonely_epochs = 0 if self._agreed else self.lonely_epochs + 1
        # A sleeper with a wild clock hears no dispute: it only finds itself alone.
        strayed = self._had_company and self._runtime.config.nap_ms > 0
        self.doubtful = not self._agreed and (self.doubtful or self._disputed or strayed)
        if self.doubtful and self._disputed_era:
            self.era = self._runtime.random(0x1000000)  # it no longer keeps that era's time
            self.forget_jump()
        self._agreed = self._disputed = self._disputed_era = False
        self._vouched = max(0, self._vouched - 1)
        self._credit_ms = min(self._credit_ms, self._drift_ms) + self._drift_ms

    def hear(
        self, sender: int, epoch: int, offset_ms: int, era: int, echo: int, standing: int
    ) -> int:
        runtime = self._runtime
        same_era = era == self.era
        if not same_era:
            self.echo = era
            if era == self._former_era and echo != self.era:
                return AT_ODDS
        epochs = epoch - runtime.epoch
        ms = offset_ms - runtime.now
        lead = max(-2, min(epochs, 3)) * runtime.config.epoch_ms + ms if epochs else ms
        if abs(lead) <= _LATENCY_MS + self._drift_ms:
            self._agreed = True
            if era > self.era:
                self.era = era
            # Following faster than clocks can drift would let one bad clock hurry them all.
            step = lead if self.lonely_epochs else min(lead, self._credit_ms)
            if step > _ROUNDING_MS:
                self._credit_ms = max(0, self._credit_ms - step)
                runtime.shift(step)
                self._settle(0)
            return IN_STEP if same_era and abs(lead) <= _IN_STEP_MS else NEARLY
        self._disputed = True
        self._disputed_era |= same_era
        if lead > 0 and self._believe(sender, epochs, ms, era, standing):
            self._jump(epochs, ms, era)
        return OVERTAKEN if lead > 0 and standing != _DOUBTFUL else AT_ODDS

    def _believe(self, sender: int, epochs: int, ms: int, era: int, standing: int) -> bool:
        """Whether to follow a clock far ahead. A wild one has no witness and no steady lead."""
        runtime = self._runtime
        epoch_ms = runtime.config.epoch_ms
        if self.lonely_epochs and standing == _PLAIN:
            return True
        if standing != _VOUCHED:
            change = max(-3, min(epochs - self._suspect_epochs, 3)) * epoch_ms
            change += ms - self._suspect_ms
            if self._suspect < 0 or abs(change) > _LATENCY_MS + 2 * self._drift_ms:
                self._suspect = sender
                self._suspect_epochs = epochs
                self._suspect_ms = ms
                self._suspect_ticks = runtime.ticks
                return False
            # One of this era may have gone wild and recovered. If so it will be alone, and within
            # two epochs will doubt itself and start another.
            quarters = 9 if era == self.era else 3
            steady = runtime.since(self._suspect_ticks) >= epoch_ms // 4 * quarters
            if sender == self._suspect and not steady:
                return False
        self._vouched = 2
        return True

    def _jump(self, epochs: int, ms: int, era: int) -> None:
        runtime = self._runtime
        epoch_ms = runtime.config.epoch_ms
        runtime.counters[CLOCK_JUMPS] += 1
        # Two clocks of one era are far apart, so one was wrong, and it may have been this one.
        self._broken |= era == self.era and min(epochs, 2) * epoch_ms + ms > epoch_ms >> 3
        self._agreed = True
        self.doubtful = False
        self.era = era
        self._suspect = -1
        self.jump_epochs += epochs + (self.jump_ms + ms) // epoch_ms
        self.jump_ms = (self.jump_ms + ms) % epoch_ms
        runtime.shift(ms)
        self._settle(epochs)
