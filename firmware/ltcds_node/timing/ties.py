"""The steps of the clock that are yet to be written down.

A tie is how it came about, an era, epoch and offset, the same three after it, and an error. Motes
that start together go through several eras in seconds. Those in which nothing was recorded are left
out, so a tie waits here until something is.
"""

from ltcds_protocol.compat import const
from ltcds_protocol.packing import TIE_MEASURED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ltcds_node.runtime import Runtime

_HOW = const(0)
_FROM = const(1)
_TO = const(4)
_ERROR = const(7)
_ROOM = const(4)
_BRIEF_MS = const(10_000)  # an era kept for longer is written down, as its clock may be wild


class Ties:
    def __init__(self, runtime: "Runtime") -> None:
        self.write: Callable[[list[int]], None]
        self._runtime = runtime
        self._waiting = [[0] * 8 for _ in range(_ROOM)]
        self._count = self._ticks = 0
        self._used = False  # whether anything is dated by the present era

    def flush(self) -> bool:
        """Something is about to be dated by the present era. Return whether ties were waiting."""
        count = self._count
        self._count = 0
        self._used = True
        for index in range(count):
            tie = self._waiting[index]
            early = _FROM if tie[_FROM + 1 : _TO] < tie[_TO + 1 : _ERROR] else _TO
            if tie[early + 1] < 0:  # no time lies before zero, so tie a later moment
                epochs, ms = tie[early + 1], tie[early + 2]
                for at in (_FROM, _TO):
                    self._set(tie, at, tie[at], tie[at + 1] - epochs, tie[at + 2] - ms)
            self.write(tie)
        return count > 0

    def last_written(self, era: int) -> int:
        return self._waiting[0][_FROM] if self._count else era

    def add(self, how: int, era: int, new_era: int, epochs: int, ms: int, error_ms: int) -> None:
        """The clock is about to move by so much."""
        runtime = self._runtime
        tie = self._waiting[self._count - 1]
        settled = self._count and not tie[_HOW] and runtime.since(self._ticks) > _BRIEF_MS
        if self._used or settled:
            tie = self._open(how, era, runtime.now, error_ms)
            self._set(tie, _TO, new_era, runtime.epoch + epochs, runtime.now + ms)
            self._used = era == new_era
        elif self._count and era != new_era:
            tie[_HOW] = tie[_HOW] or how
            drift_ms = (
                min(runtime.since(self._ticks) // 1000, 9_999) * runtime.config.drift_ppm // 500
            )
            tie[_ERROR] += error_ms + drift_ms
            self._set(tie, _TO, new_era, tie[_TO + 1] + epochs, tie[_TO + 2] + ms)
        self._ticks = runtime.ticks

    def backdate(self, era: int, new_era: int, ms_ago: int) -> None:
        """The clock has been this mote's own for so long."""
        if self._used or self._count:
            runtime = self._runtime
            tie = self._open(TIE_MEASURED, era, runtime.now - ms_ago, 0)
            self._set(tie, _TO, new_era, runtime.epoch, runtime.now - ms_ago)
            self._used = True

    def _open(self, how: int, era: int, at_ms: int, error_ms: int) -> list[int]:
        if self._count == _ROOM:
            self.flush()
        tie = self._waiting[self._count]
        self._count += 1
        tie[_HOW] = how
        tie[_ERROR] = error_ms
        self._set(tie, _FROM, era, self._runtime.epoch, at_ms)
        return tie

    def _set(self, tie: list[int], at: int, era: int, epoch: int, ms: int) -> None:
        epoch_ms = self._runtime.config.epoch_ms
        epoch += ms // epoch_ms
        tie[at] = era
        tie[at + 1] = epoch
        tie[at + 2] = ms % epoch_ms
