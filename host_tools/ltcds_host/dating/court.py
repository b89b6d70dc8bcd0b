"""Hears the witnesses of some evidence, and tells the user what came of it."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

from ltcds_host.archive.corrections import Correction
from ltcds_host.archive.entries import MAX_UTC_MS, MoteStatus
from ltcds_host.archive.network import Network
from ltcds_host.dating import limits
from ltcds_host.dating.chart import Chart
from ltcds_host.dating.evidence import Evidence
from ltcds_host.dating.vote import hold_vote
from ltcds_host.dating.witnesses import Chip, Laptop, Witness, chips, laptops

Label = Callable[[int], str]

MOST_NAMED = 4
CALENDAR_FAULTY = 2  # in a status


class Court:
    def __init__(self, network: Network, evidence: Evidence) -> None:
        self.chart = Chart(network, evidence)
        self.laptops = laptops(self.chart, evidence)
        self.chips, self._unsteady = chips(self.chart, evidence)
        self.witnesses: list[Witness] = [w for w in (*self.laptops, *self.chips) if w.claims]
        self.vote = hold_vote(self.chart, self.witnesses)
        self._faulty = {
            mote
            for mote, trail in evidence.trails.items()
            if any(health.calendar_fault for health in trail.health())
        } | {s.mote for s in evidence.statuses if s.numbers.get("calendar") == CALENDAR_FAULTY}

    def ahead_ms(self, witness: Witness) -> float:
        """Of those who dispute it: by how much, or nearly."""
        against = self.vote.against[witness]
        sizes = sorted(ms for other, ms in against.items() if not self.vote.outvoted(other))
        return sizes[len(sizes) // 2] if sizes else 0

    def disputes(self, label: Label = str) -> list[str]:
        vote, lines = self.vote, []
        # Of a chip that went wrong in several ways, the first is enough.
        outvoted = {
            w.voter if isinstance(w, Chip) else w: w
            for w in self.witnesses[::-1]
            if vote.outvoted(w)
        }
        for witness in reversed(outvoted.values()):
            others = [other for other in vote.against[witness] if not vote.outvoted(other)]
            whose = "the laptop's clock" if isinstance(witness, Laptop) else "it"
            advice = "" if isinstance(witness, Laptop) else " Deploy that mote again to set it."
            lines.append(
                f"{self._name(witness, label)}: {whose} was {how_far(self.ahead_ms(witness))}"
                f" {self._names(others, label)}, and is outvoted.{advice}"
            )
        undecided = [w for w in self.witnesses if not vote.believed(w) and not vote.outvoted(w)]
        if undecided:
            one = next(w for w in undecided[::-1] if w in vote.camps[0])
            others = [other for other in undecided if other in vote.against[one]]
            stepped = isinstance(one, Laptop) and any(one.voter == other.voter for other in others)
            close = abs(self.ahead_ms(one)) <= limits.CLOSE_MS
            outcome = "allow for both" if close else "are marked"
            lines.append(
                "the laptop's clock stepped in mid-visit: "
                * stepped
                + f"{self._name(one, label)} is {how_far(self.ahead_ms(one))}"
                f" {self._names(others, label)}. They cannot all be right, and there is no"
                f" majority, so the times that hang on them {outcome}."
                " Check the laptop's clock; `ltcds visits` settles it."
            )
        return lines

    def faults(self, label: Label = str) -> list[str]:
        lines = [
            f"mote {label(mote)}: its calendar was missing, stopped or stuck for some of the time,"
            " and was not used then. Check its cell and its wires, and deploy the mote again."
            for mote in sorted(self._faulty | self._unsteady)
        ]
        return lines + [
            f"mote {label(mote)}: its clock ran wilder than drift_ppm allows, so the times at which"
            " it was on its own are marked. Check or replace it."
            for mote in sorted(self.chart.words.wild)
        ]

    def _name(self, witness: Witness, label: Label) -> str:
        if isinstance(witness, Laptop):
            began = witness.corrected(witness.statuses[0])
            return f"visit {witness.number} ({stamp(began.utc_ms)})"
        assert isinstance(witness, Chip)
        name = f"the calendar of mote {label(witness.mote)}"
        if sum(chip.mote == witness.mote for chip in self.chips) > 1:
            return f"{name} (from its {stamp(witness.claims[0].utc_ms)})"
        return name

    def _names(self, witnesses: list[Witness], label: Label) -> str:
        names = [self._name(witness, label) for witness in witnesses]
        if len(names) > MOST_NAMED:
            names[MOST_NAMED - 1 :] = [f"{len(names) - MOST_NAMED + 1} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "the others"


def disputes(
    network: Network, statuses: Iterable[MoteStatus], corrections: Iterable[Correction] = ()
) -> list[str]:
    """What statuses alone show of clocks that cannot all be right. Quick enough for a harvest."""
    evidence = Evidence()
    for status in statuses:
        evidence.add(status)
    evidence.corrections += corrections
    return Court(network, evidence).disputes()


def as_datetime(utc_ms: float) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=min(max(utc_ms, 0), MAX_UTC_MS))


def stamp(utc_ms: float) -> str:
    return f"{as_datetime(utc_ms):%Y-%m-%d %H:%M} UTC"


def span(ms: float) -> str:
    units = [("days", limits.DAY_MS, 2), ("hours", limits.HOUR_MS, 1.5), ("minutes", 60_000, 2)]
    name, size = next(((n, s) for n, s, least in units if abs(ms) >= s * least), ("seconds", 1000))
    return f"{abs(ms) / size:,.{int(name == 'hours')}f} {name}"


def how_far(ahead_ms: float) -> str:
    return f"about {span(ahead_ms)} {'ahead of' if ahead_ms > 0 else 'behind'}"
