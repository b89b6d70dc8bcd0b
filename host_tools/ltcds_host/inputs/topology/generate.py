"""Connected random geometric graphs of radius 1, as in the paper."""

import math
import random

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.names import MAX_MOTES
from ltcds_host.inputs.topology.graph import TooManyLinks, Topology, links_within

MAX_GROWN_MOTES = 50  # from here on, a square of the default side connects by chance
MOTES_DRAWN = 10_000  # over all the draws, which bounds the time that it takes to give up
DRAWS = range(5, 201)
MIN_SIDE, MAX_SIDE = 0.001, 1_000_000

Point = tuple[float, float]


def random_topology(nodes: int, side: float, rng: random.Random) -> Topology:
    """Motes 0 to `nodes` - 1, placed uniformly in a square and drawn again until connected.

    A few motes in a large square almost never connect, so such a layout is grown instead.
    """
    if not 1 <= nodes <= MAX_MOTES:
        raise InputError(f"--nodes is {nodes}; it must be from 1 to {MAX_MOTES:,}.")
    if not MIN_SIDE <= side <= MAX_SIDE:
        raise InputError(f"--side is {side:g}; it must be from {MIN_SIDE} to {MAX_SIDE:,}.")
    advice = f"Use --side {_side_that_connects(nodes):g}"
    draws = min(max(MOTES_DRAWN // nodes, DRAWS[0]), DRAWS[-1])
    for _ in range(draws):
        try:
            topology = _from_points([_anywhere(side, rng) for _ in range(nodes)])
        except TooManyLinks as error:
            raise InputError(f"{nodes} motes at --side {side:g}: {error} {advice}.") from None
        if len(topology.components()) == 1:
            return topology
    if nodes <= MAX_GROWN_MOTES:
        return _from_points(_grow(nodes, side, rng))
    raise InputError(
        f"{nodes} motes at --side {side:g} are too sparse: none of {draws} layouts was connected."
        f" {advice} or less."
    )


def _side_that_connects(nodes: int) -> float:
    # A mean degree of ln n is the threshold; motes at the edges need twice that.
    degree = 2 * math.log(nodes) + 2
    return math.floor(10 * math.sqrt(math.pi * nodes / degree)) / 10


def _anywhere(side: float, rng: random.Random) -> Point:
    return side * rng.random(), side * rng.random()


def _grow(nodes: int, side: float, rng: random.Random) -> list[Point]:
    """Each mote lands inside the square, within range of one that is already there."""
    points = [_anywhere(side, rng)]
    while len(points) < nodes:
        anchor = rng.choice(points)
        x, y = (rng.uniform(max(0, at - 1), min(side, at + 1)) for at in anchor)
        if math.dist(anchor, (x, y)) <= 1:
            points.append((x, y))
    return points


def _from_points(points: list[Point]) -> Topology:
    positions = dict(enumerate(points))
    return Topology(tuple(positions), links_within(positions, 1), positions, {})
