"""A network's motes and links, and the links that follow from positions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from ltcds_host.common.errors import InputError

MAX_LINKS = 2_000_000  # 1,000 motes that all hear each other have half as many

Links = dict[int, dict[int, float]]


class TooManyLinks(InputError):
    """The motes stand so close that their links would not fit in memory."""


@dataclass(frozen=True)
class Topology:
    motes: tuple[int, ...]  # in rising order
    links: Links  # sender -> receiver -> delivery ratio in (0, 1]; every mote is a sender
    positions: dict[int, tuple[float, float]] | None
    labels: dict[int, str]  # the file's names, where they are not the ids

    def components(self, min_ratio: float = 0.5) -> list[list[int]]:
        """The groups joined by links better than `min_ratio` both ways, largest first."""
        unseen = set(self.motes)
        groups = []
        for start in self.motes:
            if start not in unseen:
                continue
            unseen.remove(start)
            group = [start]
            for mote in group:  # grows as it is walked
                for other, ratio in self.links[mote].items():
                    if other in unseen and min(ratio, self.links[other].get(mote, 0)) > min_ratio:
                        unseen.remove(other)
                        group.append(other)
            groups.append(sorted(group))
        return sorted(groups, key=len, reverse=True)


def links_within(points: Mapping[int, tuple[float, ...]], reach: float) -> Links:
    """Perfect links between all points at most `reach` apart, in rising order of id."""
    reach *= 1 + 1e-9  # a grid whose pitch is the range must not lose links to rounding
    links: Links = {mote: {} for mote in sorted(points)}
    cells: dict[tuple[int, ...], list[int]] = {}
    count = 0
    for mote in links:
        point = points[mote]
        cell = tuple(math.floor(coordinate / reach) for coordinate in point)
        heard = sorted(
            other
            for around in product(*((index - 1, index, index + 1) for index in cell))
            for other in cells.get(around, ())
            if math.dist(point, points[other]) <= reach
        )
        count += 2 * len(heard)
        if count > MAX_LINKS:
            raise TooManyLinks(f"the layout has more than {MAX_LINKS:,} links.")
        for other in heard:
            links[mote][other] = links[other][mote] = 1.0
        cells.setdefault(cell, []).append(mote)
    return links
