"""The laptop's map of the motes that it has heard of, and the best way to each."""

from collections import defaultdict
from heapq import heappop, heappush

from ltcds_protocol.lines import MAX_HOPS

FAILURE_FACTOR = 4
HOPELESS_COST = 500  # a perfect link after five failures


class Routes:
    """A link's cost is about the number of tries that it takes."""

    def __init__(self, gateway: int) -> None:
        self.gateway = gateway
        self._links: defaultdict[int, dict[int, float]] = defaultdict(dict)
        self._best: dict[int, tuple[float, tuple[int, ...]]] | None = None

    def add(self, one: int, other: int, cost: float) -> None:
        self._links[one][other] = self._links[other][one] = cost
        self._best = None

    def blame(self, route: tuple[int, ...], hop: int | None) -> None:
        """A request failed on the link into `route[hop]`, or somewhere unknown."""
        path = (self.gateway, *route)
        for at in range(len(route)) if hop is None else [min(hop, len(route) - 1)]:
            factor = 2 if hop is None else FAILURE_FACTOR
            self.add(path[at], path[at + 1], self._links[path[at]][path[at + 1]] * factor)

    def to(self, mote: int) -> tuple[int, ...] | None:
        """The ids after the gateway's, ending with `mote`; None if it is out of reach."""
        return self.best()[mote][1] if mote in self.best() else None

    def best(self) -> dict[int, tuple[float, tuple[int, ...]]]:
        """The cost of and the route to every mote within reach, nearest first."""
        if self._best is None:
            self._best = {}
            heap: list[tuple[float, int, tuple[int, ...]]] = [(0, self.gateway, ())]
            while heap:
                cost, mote, route = heappop(heap)
                if mote in self._best:
                    continue
                self._best[mote] = (cost, route)
                for other, step in self._links[mote].items():
                    if other not in self._best and step < HOPELESS_COST and len(route) < MAX_HOPS:
                        heappush(heap, (cost + step, other, (*route, other)))
        return self._best
