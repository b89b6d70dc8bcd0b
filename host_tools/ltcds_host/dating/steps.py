"""How far a source may have been out of step with its era, at times when it had not heard it."""

from collections import defaultdict
from math import inf

from ltcds_host.archive.network import Network
from ltcds_host.dating import limits
from ltcds_host.dating.chart import Clock
from ltcds_host.dating.evidence import Evidence, network_ms
from ltcds_host.dating.trail import Leg
from ltcds_host.dating.witnesses import SILENT_LISTENS, Laptop
from ltcds_protocol.packing import TIE_MEASURED


class Steps:
    def __init__(self, network: Network, evidence: Evidence, laptops: list[Laptop]) -> None:
        self._network = network
        self._unheard_ms = (SILENT_LISTENS + 1) * limits.nap_ms(network)  # then it leaves the era
        self._drift = 2 * limits.most_drift(network.drift_ppm)  # its own, and the era's
        visited = {status.mote for status in evidence.statuses}
        self._spread = {
            source: trail.legs[-1]
            for source, trail in evidence.trails.items()
            if trail.legs and source not in visited
        }
        # By mote and era: when a laptop saw it, and how far from the era's other motes it was.
        self._seen: defaultdict[tuple[int, int | None], list[tuple[int, float]]] = defaultdict(list)
        for laptop in laptops:
            claims = {claim.clock: claim for claim in laptop.claims}
            for status in map(laptop.corrected, laptop.statuses):
                era, time_ms = status.numbers["era"], network_ms(status, network.epoch_ms)
                if not status.numbers.get("silent_listens"):
                    self._seen[status.mote, era].append((time_ms, 0))
                elif claim := claims.get(Clock(2, era)):
                    off_ms = time_ms - claim.time_ms - (status.utc_ms - claim.utc_ms)
                    self._seen[status.mote, era].append((time_ms, abs(off_ms)))

    def out_ms(self, source: int, leg: Leg, time_ms: int) -> float:
        """Beyond what any mote may be. Infinite if its clock may have gone wild unseen."""
        tie = leg.tie
        if tie and tie.how == TIE_MEASURED:
            found_off = tie.era == tie.new_era and not tie.error_ms
            recent = time_ms >= tie.from_ms - self._unheard_ms
            return abs(tie.to_ms - tie.from_ms) if found_off and recent else 0
        unheard_ms = time_ms - leg.doubt_ms(self._network.epoch_ms)
        if unheard_ms < 0:
            return 0
        if later := [seen for seen in self._seen.get((source, leg.era), ()) if seen[0] >= time_ms]:
            off_ms = min(later)[1]
            sound = off_ms <= 2 * limits.IN_STEP_MS + self._drift * self._unheard_ms
            return off_ms if sound else inf
        if self._spread.get(source) is leg:
            # Others hold its last block, and take one only in its epoch and while they are awake.
            return self._network.nap_ms or self._network.epoch_ms
        return inf
