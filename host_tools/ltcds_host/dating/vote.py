"""Holds the witnesses against each other, and finds the largest groups that can all be right."""

from dataclasses import dataclass
from itertools import combinations

from ltcds_host.dating.chart import Chart
from ltcds_host.dating.witnesses import Laptop, Witness, in_wrong_order


@dataclass
class Vote:
    against: dict[Witness, dict[Witness, float]]  # by how much each is ahead of those it disputes
    camps: list[list[Witness]]  # one if there is a majority; the likeliest first

    def believed(self, witness: Witness) -> bool:
        return all(witness in camp for camp in self.camps)

    def outvoted(self, witness: Witness) -> bool:
        return not any(witness in camp for camp in self.camps)


def hold_vote(chart: Chart, witnesses: list[Witness]) -> Vote:
    """Witnesses that agree in pairs agree all together, for each speaks only of UTC."""
    against = _disputes(chart, witnesses)
    if not any(against.values()):
        return Vote(against, [witnesses])
    agreeable = sorted(witnesses, key=lambda w: (not _vouched(w), len(against[w])))
    camps: list[set[Witness]] = []
    for founder in filter(against.get, witnesses):
        camp = {founder}
        for witness in agreeable:
            if camp.isdisjoint(against[witness]):
                camp.add(witness)
        if camp not in camps:
            camps.append(camp)
    most = max(map(_strength, camps))
    leaders = [camp for camp in camps if _strength(camp) == most]
    # Many visits may all be of one laptop, so they do not outvote two chips.
    broadest = max(map(_breadth, leaders))
    leaders += [camp for camp in camps if _breadth(camp) > broadest]
    tied = [[w for w in witnesses if w in camp] for camp in leaders]
    # For want of a majority the guess is by the latest visit, as the user saw that laptop last.
    tied.sort(key=lambda camp: [w.number for w in camp[::-1] if isinstance(w, Laptop)])
    return Vote(against, tied[::-1])


def _disputes(chart: Chart, witnesses: list[Witness]) -> dict[Witness, dict[Witness, float]]:
    against: dict[Witness, dict[Witness, float]] = {witness: {} for witness in witnesses}
    anchors = [witness.anchors(chart) for witness in witnesses]
    for at, one in enumerate(witnesses[:-1]):
        earliest, latest = chart.web.bounds(anchors[at])
        for other, claims in zip(witnesses[at + 1 :], anchors[at + 1 :], strict=True):
            misses = [
                (latest[knot] - earliest[knot], utc_ms - (earliest[knot] + latest[knot]) / 2)
                for knot, utc_ms, slack in claims
                if not earliest[knot] - slack <= utc_ms <= latest[knot] + slack
            ]
            if misses:
                ahead_ms = min(misses)[1]
                against[other][one], against[one][other] = ahead_ms, -ahead_ms
    for one, other in combinations([w for w in witnesses if isinstance(w, Laptop)], 2):
        if other not in against[one] and in_wrong_order(one, other):
            ahead_ms = one.claims[0].utc_ms - other.claims[0].utc_ms
            against[one][other], against[other][one] = ahead_ms, -ahead_ms
    return against


def _vouched(witness: Witness) -> bool:
    """The user has said what the time was, and outranks any number of others."""
    return isinstance(witness, Laptop) and witness.correction is not None


def _strength(camp: set[Witness]) -> tuple[int, int]:
    return sum(map(_vouched, camp)), len({witness.voter for witness in camp})


def _breadth(camp: set[Witness]) -> tuple[int, int]:
    clocks = {None if isinstance(witness, Laptop) else witness.voter for witness in camp}
    return sum(map(_vouched, camp)), len(clocks)
