"""The web of times, against Floyd and Warshall and a dense least-squares solver."""

from random import Random

import numpy as np
import pytest

from ltcds_host.dating.web import Anchor, Link, Web

KNOTS = 9
SEEDS = pytest.mark.parametrize("seed", range(25))


def distances(links, anchors=()):
    """The most by which each knot can be later than another. The last one is UTC's zero."""
    most = np.full((KNOTS + 1, KNOTS + 1), np.inf)
    np.fill_diagonal(most, 0)
    pins = [Link(KNOTS, knot, utc, utc - slack, utc + slack) for knot, utc, slack in anchors]
    for link in [*links, *pins]:
        most[link.start, link.end] = min(most[link.start, link.end], link.most_ms)
        most[link.end, link.start] = min(most[link.end, link.start], -link.least_ms)
    for via in range(KNOTS + 1):
        most = np.minimum(most, most[:, via, None] + most[None, via])
    return most


def tangle(seed, lies=0.0):
    rng = Random(seed)
    truth = [rng.uniform(0, 1e6) for _ in range(KNOTS)]
    web = Web()
    links = []
    for _ in truth:
        web.knot()
    for _ in range(rng.randint(5, 14) + 10 * bool(lies)):
        start, end = rng.sample(range(KNOTS), 2)
        slack = rng.uniform(1, 100)
        said = truth[end] - truth[start] + rng.uniform(-slack, slack)
        said += 150 * (rng.random() < lies)
        links.append(Link(start, end, said, said - slack, said + slack))
    anchors = [Anchor(knot, truth[knot] + rng.uniform(-9, 9), 9) for knot in (0, 1)]
    return web, links, anchors


@SEEDS
def test_a_link_is_refused_exactly_when_it_contradicts_the_others(seed):
    web, links, _ = tangle(seed, lies=0.3)
    kept = []
    for link in links:
        against = web.add(link)
        assert bool(against) == (distances([*kept, link]).diagonal().min() < 0)
        if against:
            assert distances([*against, link]).diagonal().min() < 0
        else:
            kept.append(link)


@SEEDS
def test_the_bounds_are_the_tightest_that_follow(seed):
    web, links, anchors = tangle(seed)
    assert not any(web.add(link) for link in links)
    earliest, latest = web.bounds(anchors)
    most = distances(links, anchors)
    assert latest == pytest.approx(most[KNOTS, :KNOTS].tolist(), abs=0.01)
    assert earliest == pytest.approx((-most[:KNOTS, KNOTS]).tolist(), abs=0.01)


@SEEDS
def test_the_likeliest_times_are_those_of_least_squares(seed):
    web, links, anchors = tangle(seed)
    assert not any(web.add(link) for link in links)
    unit = np.eye(KNOTS)
    rows = [(unit[k.end] - unit[k.start], k.likely_ms, k.most_ms - k.likely_ms) for k in links]
    rows += [(unit[knot], utc, slack) for knot, utc, slack in anchors]
    weighted = np.array([np.append(row, value) / slack**0.5 for row, value, slack in rows])
    solution = np.linalg.lstsq(weighted[:, :-1], weighted[:, -1], rcond=None)[0]
    reached = np.isfinite(distances(links, anchors)[KNOTS, :KNOTS])
    expected = [
        pytest.approx(ms, abs=0.01) if ok else None
        for ms, ok in zip(solution, reached, strict=True)
    ]
    assert web.likeliest(anchors) == expected


@SEEDS
def test_a_bridge_is_a_link_without_which_its_ends_are_apart(seed):
    web, links, anchors = tangle(seed)
    assert not any(web.add(link) for link in links)
    apart = {k for k in links if distances(set(links) - {k}, anchors)[k.start, k.end] == np.inf}
    assert web.bridges(anchor.knot for anchor in anchors) == apart
