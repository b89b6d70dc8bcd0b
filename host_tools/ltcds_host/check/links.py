"""Where a network would come apart."""

from collections import defaultdict
from collections.abc import Collection

# By pair of motes, the share of roll calls answered. Both the call and the answer must get through.
Links = dict[tuple[int, int], float]

WEAK_SHARE = 0.5
USABLE_SHARE = 0.25  # half of the frames each way, which retries can still make up for


def parts(motes: Collection[int], links: Links, least: float) -> list[set[int]]:
    """The groups that links of at least that share hold together, the largest first."""
    neighbours = defaultdict(set)
    for (one, other), share in links.items():
        if share >= least:
            neighbours[one].add(other)
            neighbours[other].add(one)
    left = set(motes)
    found = []
    while left:
        part: set[int] = set()
        ring = {min(left)}
        while ring:
            part |= ring
            left -= ring
            ring = {other for mote in ring for other in neighbours[mote]} & left
        found.append(part)
    return sorted(found, key=len, reverse=True)


def bridges(motes: Collection[int], links: Links) -> dict[int, list[int]]:
    """The motes whose loss would cut the network, each with those that it would cut off."""
    found = {}
    for part in parts(motes, links, USABLE_SHARE):
        for mote in sorted(part):
            if cut_off := parts(part - {mote}, links, USABLE_SHARE)[1:]:
                found[mote] = sorted(set().union(*cut_off))
    return found
