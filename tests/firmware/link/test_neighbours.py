import pytest

from ltcds_host.emulator.faults import Fault
from tests.support.networks import build, clique, clique_edges, graph, run_to, scattered, total


def links_after(field, epochs=1.0):
    run_to(field, epochs)
    tables = {mote.id: mote.agent.neighbours for mote in field.survivors}
    return {mote: set(table.links[: table.degree]) for mote, table in tables.items()}


def is_connected(links):
    found = {next(iter(links))}
    while more := {other for mote in found for other in links[mote]} - found:
        found |= more
    return found == links.keys()


def is_symmetric(links):
    return all(mote in links[other] for mote in links for other in links[mote])


def test_good_links_are_all_found():
    topology = scattered(30, 3)
    links = links_after(build(topology, 1))
    assert links == {mote: set(out) for mote, out in topology.links.items()}


def test_a_one_way_link_is_not_used():
    topology = clique(3)
    del topology.links[0][1]
    assert links_after(build(topology, 1)) == {0: {2}, 1: {2}, 2: {0, 1}}


def test_poor_links_are_left_out():
    topology = graph(clique_edges(range(12)), ratio=0.1)
    for mote in range(12):
        topology.links[mote][mote ^ 1] = 1.0
    links = links_after(build(topology, 1))
    assert all(mote ^ 1 in links[mote] for mote in links)
    assert sum(map(len, links.values())) <= 14


def test_a_dead_neighbour_expires():
    field = build(clique(4), 1, faults=[Fault("die", at=1.8, motes=(3,))], c2=5)
    assert 3 in links_after(field, 1.0)[0]
    assert links_after(field, 2.0) == {0: {1, 2}, 1: {0, 2}, 2: {0, 1}}


@pytest.mark.parametrize("seed", range(3))
def test_full_tables_give_a_connected_symmetric_graph(seed):
    field = build(scattered(70, 2, seed), 1, max_neighbours=8, medium="ideal", seed=seed)
    links = links_after(field)
    assert total(field, "neighbours_full") > 0
    assert max(map(len, links.values())) <= 8
    assert is_symmetric(links) and is_connected(links)


@pytest.mark.parametrize("seed", range(5))
def test_a_full_table_keeps_the_only_bridge(seed):
    left, right = range(100 * seed, 100 * seed + 30), range(100 * seed + 30, 100 * seed + 60)
    edges = [*clique_edges(left), *clique_edges(right), (left[0], right[0])]
    links = links_after(build(graph(edges), 1, max_neighbours=12, medium="ideal", seed=seed))
    assert right[0] in links[left[0]]
    assert is_connected(links)


def test_a_table_too_long_for_one_beacon_is_sent_in_pages():
    star = graph([(0, leaf) for leaf in range(1, 151)])
    links = links_after(build(star, 1, max_neighbours=255, medium="ideal"))
    assert len(links[0]) == 150 and is_symmetric(links)
