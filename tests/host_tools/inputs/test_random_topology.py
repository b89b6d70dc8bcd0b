import math
import re
from random import Random

import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.topology import random_topology


@pytest.mark.parametrize(
    ("nodes", "side"), [(1, 5), (2, 5), (6, 5), (20, 5), (51, 5), (200, 5), (9, 0.1), (12, 1000)]
)
def test_a_layout_is_connected_inside_its_square_with_links_of_radius_one(nodes, side):
    topology = random_topology(nodes, side, Random(nodes))
    places = topology.positions
    assert topology.motes == tuple(range(nodes))
    assert topology.components() == [list(range(nodes))]
    assert all(0 <= at <= side for place in places.values() for at in place)
    assert topology.links == {
        a: {b: 1.0 for b in places if a != b and math.dist(places[a], places[b]) <= 1}
        for a in places
    }


def test_the_mean_degree_is_that_of_a_uniform_square():
    reach = 1 / 5
    chance_of_a_link = math.pi * reach**2 - 8 / 3 * reach**3 + reach**4 / 2
    links = random_topology(1000, 5, Random(0)).links
    assert sum(map(len, links.values())) / 1000 == pytest.approx(999 * chance_of_a_link, rel=0.05)


def test_the_seed_alone_decides_the_layout():
    first, again, other = (random_topology(30, 5, Random(seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("nodes", [60, 1000])
def test_a_sparse_square_is_refused_with_a_side_that_works(nodes):
    with pytest.raises(InputError, match="too sparse") as refusal:
        random_topology(nodes, 50, Random(0))
    side = float(re.search(r"Use --side ([\d.]+)", str(refusal.value))[1])
    assert len(random_topology(nodes, side, Random(0)).components()) == 1


@pytest.mark.parametrize(
    ("nodes", "side", "flag"),
    [(0, 5, "--nodes"), (10_001, 5, "--nodes"), (5, 0, "--side"), (5, math.nan, "--side")],
)
def test_an_impossible_size_names_its_flag(nodes, side, flag):
    with pytest.raises(InputError, match=flag):
        random_topology(nodes, side, Random(0))
