"""The map of an emulated network."""

import numpy as np
from numpy.typing import NDArray

from ltcds_host.archive.entries import Place
from ltcds_host.report.charts import svg

SIZE, MARGIN = 640, 16
MAX_LINKS = 4000  # more would only be a grey wash
MAX_LAID_OUT = 1500  # motes without positions; the layout takes cubic time


def network_map(places: list[Place]) -> str:
    if all(place.position for place in places):
        points = np.array([place.position for place in places])
    elif len(places) <= MAX_LAID_OUT:
        points = _from_links(places)
    else:
        return ""
    points = points - points.min(axis=0)
    points = points / (points.max() or 1) * (SIZE - 2 * MARGIN)
    height = points[:, 1].max()
    at = {
        place.mote: (f"{MARGIN + x:.0f}", f"{MARGIN + height - y:.0f}")
        for place, (x, y) in zip(places, points, strict=True)
    }
    alive = {place.mote for place in places if place.alive}
    links = [
        "M{} {}L{} {}".format(*at[place.mote], *at[other])
        for place in places
        for other in place.links
        if place.mote < other and {place.mote, other} <= alive
    ]
    marks = [f'<path class="grid" d="{"".join(links[:: len(links) // MAX_LINKS + 1])}"/>']
    for place in places:
        words = ["source" if place.source else "mote", "alive" if place.alive else "destroyed"]
        radius = (7 if place.source else 4.5) * (1 if len(places) < 400 else 0.7)
        marks.append(
            f'<circle class="{" ".join(words)}" cx="{at[place.mote][0]}" cy="{at[place.mote][1]}"'
            f' r="{radius:g}"><title>{words[0]} {place.mote}, {words[1]}</title></circle>'
        )
    return svg(SIZE, round(height) + 2 * MARGIN, "the network", "".join(marks))


def _from_links(places: list[Place]) -> NDArray[np.float64]:
    """Positions whose distances are near the hop counts: classical multidimensional scaling."""
    order = {place.mote: index for index, place in enumerate(places)}
    count = len(places)
    hops = np.full((count, count), np.inf)
    for place in places:
        linked = [order[other] for other in place.links if other in order]
        hops[order[place.mote], linked] = hops[linked, order[place.mote]] = 1
    np.fill_diagonal(hops, 0)
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    points = vectors[:, [-1, -min(2, count)]] * np.sqrt(abs(values[[-1, -min(2, count)]]))
    # Motes with the same neighbours would hide each other.
    return np.asarray(points + np.random.default_rng(0).normal(0, 0.12, (count, 2)))
