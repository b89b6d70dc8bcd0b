"""Virtual time, in milliseconds."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

START_UTC_MS = 1_767_225_600_000  # 2026-01-01T00:00:00Z; fixed, so that a seed gives one result


class Events:
    def __init__(self) -> None:
        self.now = 0.0
        self._heap: list[tuple[float, int, Callable[[Any], object], Any]] = []
        self._order = count()

    def at(self, time_ms: float, action: Callable[[Any], object], argument: Any = None) -> None:
        heappush(self._heap, (time_ms, next(self._order), action, argument))

    @property
    def next_ms(self) -> float:
        return self._heap[0][0] if self._heap else inf

    def run_until(self, time_ms: float) -> None:
        heap = self._heap
        while heap and heap[0][0] <= time_ms:
            self.now, _, action, argument = heappop(heap)
            action(argument)
        self.now = max(self.now, time_ms)
