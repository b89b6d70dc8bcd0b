"""Moments, and what is known of the true time between them.

A *knot* is a moment on some clock. A *link* says that between two knots there passed at least so
much true time and at most so much. An *anchor* says the same of a knot and UTC. This is a simple
temporal network: shortest paths give the tightest bounds that follow, and a cycle of negative
length is a set of claims that cannot all be true.
"""

from collections.abc import Iterable, Iterator
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

LEAST_SLACK_MS = 0.01  # keeps an exact link's weight finite


class Link(NamedTuple):
    start: int
    end: int
    likely_ms: float
    least_ms: float
    most_ms: float
    weight: float = 1  # in the estimate; the bounds take no notice of it
    teller: int | None = None  # two who say the very same make two links, and check each other


class Anchor(NamedTuple):
    knot: int
    utc_ms: float
    slack_ms: float


class Web:
    """Never holds a contradiction: `add` refuses the link that would make one."""

    def __init__(self) -> None:
        self._links: list[set[Link]] = []
        self._times: list[float] = []  # one way to satisfy every link; lets Dijkstra do the rest

    def __contains__(self, link: Link) -> bool:
        return link in self._links[link.start]

    def copy(self) -> "Web":
        web = Web()
        web._links = [set(links) for links in self._links]
        web._times = list(self._times)
        return web

    def knot(self) -> int:
        self._links.append(set())
        self._times.append(0.0)
        return len(self._times) - 1

    def add(self, link: Link) -> list[Link]:
        """Return the links that this one contradicts, or add it and return none."""
        times = self._times
        if not self._links[link.end]:
            times[link.end] = times[link.start] + link.likely_ms
        elif not self._links[link.start]:
            times[link.start] = times[link.end] - link.likely_ms
        passed = times[link.end] - times[link.start]
        against = []
        if passed > link.most_ms:
            against = self._make_earlier(link.end, passed - link.most_ms, link.start)
        elif passed < link.least_ms:
            against = self._make_earlier(link.start, link.least_ms - passed, link.end)
        if not against:
            self._links[link.start].add(link)
            self._links[link.end].add(link)
        return against

    def remove(self, links: Iterable[Link]) -> None:
        for link in links:
            self._links[link.start].discard(link)
            self._links[link.end].discard(link)

    def bounds(self, anchors: list[Anchor]) -> tuple[list[float], list[float]]:
        """The earliest and the latest that each knot can be; infinite where no anchor reaches."""
        return self._limits(anchors, -1), self._limits(anchors, 1)

    def bridges(self, anchored: Iterable[int] = ()) -> set[Link]:
        """The links that nothing checks, as they lie on no cycle. Anchored knots count as one."""
        depth: dict[int, int] = {}
        parent: dict[int, tuple[int, Link]] = {}
        for roots in [anchored, *([knot] for knot in range(len(self._links)))]:
            queue = [knot for knot in set(roots) if knot not in depth]
            depth.update(dict.fromkeys(queue, 0))
            for knot in queue:
                for other, link in self._neighbours(knot):
                    if other not in depth:
                        depth[other], parent[other] = depth[knot] + 1, (knot, link)
                        queue.append(other)
        tree = {link for _, link in parent.values()}
        unchecked = set(tree)
        for link in {link for links in self._links for link in links} - tree:
            low, high = sorted(link[:2], key=depth.__getitem__)
            while low != high and high in parent:
                high, step = parent[high]
                unchecked.discard(step)
                low, high = sorted((low, high), key=depth.__getitem__)
        return unchecked

    def path(self, starts: Iterable[int], ends: Iterable[int]) -> list[Link]:
        """The fewest links that lead from any of `starts` to any of `ends`."""
        came: dict[int, tuple[int, Link] | None] = dict.fromkeys(starts)
        queue, ends = list(came), set(ends)
        for knot in queue:
            if knot in ends:
                return _trace(came, knot)
            for other, link in self._neighbours(knot):
                if other not in came:
                    came[other] = (knot, link)
                    queue.append(other)
        return []

    def beyond(self, link: Link) -> Iterator[Link]:
        """The other links that its end leads to, nearest first."""
        queue, seen = [link.end], {link}
        for knot in queue:
            for other, further in self._neighbours(knot):
                if further not in seen:
                    seen.add(further)
                    queue.append(other)
                    yield further

    def likeliest(self, anchors: list[Anchor]) -> list[float | None]:
        """Each knot's time by least squares; None where no anchor reaches.

        Weights are the inverse of slack, which along one clock comes to linear interpolation.
        The sparsest knot is eliminated first, and so a chain costs no more than its length.
        """
        times = self._times
        weights: list[dict[int, float]] = [{} for _ in times]
        pulls, grounds = [0.0] * len(times), [0.0] * len(times)
        base = anchors[0].utc_ms - times[anchors[0].knot] if anchors else 0.0
        for knot, utc_ms, slack_ms in anchors:
            grounds[knot] += 1 / slack_ms
            pulls[knot] += (utc_ms - base - times[knot]) / slack_ms
        for knot in range(len(times)):
            for other, link in self._neighbours(knot):
                weight = 2 * link.weight / max(link.most_ms - link.least_ms, LEAST_SLACK_MS)
                strain = link.likely_ms - (times[link.end] - times[link.start])
                weights[knot][other] = weights[knot].get(other, 0) + weight
                pulls[knot] += weight * (strain if knot == link.end else -strain)
        order: dict[int, float] = {}
        heap = [(len(row), knot) for knot, row in enumerate(weights)]
        heapify(heap)
        while heap:
            degree, knot = heappop(heap)
            row = weights[knot]
            if knot in order or degree != len(row):
                continue
            order[knot] = total = grounds[knot] + sum(row.values())
            for other, weight in row.items():
                del weights[other][knot]
                grounds[other] += grounds[knot] * weight / total
                pulls[other] += pulls[knot] * weight / total
                for third, more in row.items():
                    if third != other:
                        weights[other][third] = weights[other].get(third, 0) + weight * more / total
                heappush(heap, (len(weights[other]), other))
        moves: dict[int, float] = {}
        for knot, total in reversed(order.items()):
            row = weights[knot]
            if total and all(other in moves for other in row):
                pull = pulls[knot] + sum(weight * moves[other] for other, weight in row.items())
                moves[knot] = pull / total
        return [base + time + moves[at] if at in moves else None for at, time in enumerate(times)]

    def _neighbours(self, knot: int) -> Iterator[tuple[int, Link]]:
        return (
            (link.end if link.start == knot else link.start, link) for link in self._links[knot]
        )

    def _room(self, link: Link, knot: int, sign: int) -> float:
        """How much later (or, with a sign of -1, earlier) the link lets `knot` be than it is."""
        passed = self._times[link.end] - self._times[link.start]
        stretches = (knot == link.end) == (sign > 0)
        return max(0.0, link.most_ms - passed if stretches else passed - link.least_ms)

    def _make_earlier(self, first: int, by_ms: float, fixed: int) -> list[Link]:
        """Move a knot and all that it drags along, unless `fixed` is one: then give the chain."""
        moves = {first: -by_ms}
        came: dict[int, tuple[int, Link] | None] = {first: None}
        heap = [(-by_ms, first)]
        while heap:
            move, knot = heappop(heap)
            if knot == fixed:
                return _trace(came, knot)
            if move == moves[knot]:
                for other, link in self._neighbours(knot):
                    if (dragged := move + self._room(link, other, 1)) < moves.get(other, -1e-3):
                        moves[other], came[other] = dragged, (knot, link)
                        heappush(heap, (dragged, other))
        for knot, move in moves.items():
            self._times[knot] += move
        return []

    def _limits(self, anchors: list[Anchor], sign: int) -> list[float]:
        times = self._times
        rooms = [inf] * len(times)
        heap = [(sign * (utc_ms - times[knot]) + slack, knot) for knot, utc_ms, slack in anchors]
        heapify(heap)
        while heap:
            room, knot = heappop(heap)
            if rooms[knot] == inf:
                rooms[knot] = room
                for other, link in self._neighbours(knot):
                    if rooms[other] == inf:
                        heappush(heap, (room + self._room(link, other, sign), other))
        return [time + sign * room for time, room in zip(times, rooms, strict=True)]


def _trace(came: dict[int, tuple[int, Link] | None], knot: int) -> list[Link]:
    links = []
    while step := came[knot]:
        knot, link = step
        links.append(link)
    return links
