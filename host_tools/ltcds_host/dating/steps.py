"""How far a source may have been out of step with its era, at times when it had not heard it."""

from collections import defaultdict
from math import inf

from ltcds_host.archive.network import Network
from ltcds_host.dating import limits
from ltcds_host.dating.chart import Clock
from ltcds_host.dating.court import Court
from ltcds_host.dating.evidence import Evidence, network_ms
from ltcds_host.dating.trail import Leg


class Steps:
    def __init__(self, network: Network, evidence: Evidence, court: Court) -> None:
        self._network = network
        self._unheard_ms = limits.unheard_ms(network)
        self._chart = court.chart
        self._last_legs = {source: trail.legs[-1:] for source, trail in evidence.trails.items()}
        self._visited = {status.mote for status in evidence.statuses}
        drift = 2 * limits.most_drift(network.drift_ppm)  # its own, and the era's
        sound_ms = 2 * limits.IN_STEP_MS + drift * self._unheard_ms
        # By mote and era: when a laptop saw it, and how far from the era's other motes it was.
        self._seen: defaultdict[tuple[int, int | None], list[tuple[int, float]]] = defaultdict(list)
        for laptop in court.laptops:
            claims = {claim.clock: claim for claim in laptop.claims}
            for status in map(laptop.corrected, laptop.statuses):
                era, time_ms = status.numbers["era"], network_ms(status, network.epoch_ms)
                off_ms = 0.0
                if status.numbers.get("unsealed_ties"):  # its clock has moved, by who knows what
                    off_ms = inf
                elif status.numbers.get("silent_listens") and (claim := claims.get(Clock(2, era))):
                    off_ms = abs(time_ms - status.utc_ms - claim.ahead_ms)
                    off_ms += claim.slack_ms if off_ms <= sound_ms else inf
                self._seen[status.mote, era].append((time_ms, off_ms))

    def out_ms(self, source: int, leg: Leg, time_ms: int) -> float:
        """Beyond what any mote may be. Infinite if its clock may have gone wild unseen."""
        network = self._network
        if self._chart.was_astray(source, leg.era, time_ms):
            return inf
        if leg.is_tied:
            return leg.found_off_ms(time_ms, self._unheard_ms)
        wild = source in self._chart.words.wild
        cut_short = leg.tie or not leg.sealed_epoch  # so nothing says whether it was in touch
        if wild and cut_short and time_ms > leg.last_ms - self._unheard_ms:
            return inf
        if time_ms < leg.doubt_ms(network.epoch_ms):
            return 0
        if wild or leg.tie or leg is not self._last_legs[source][0]:
            return inf
        if source not in self._visited:
            # Others hold its last block, and take one only in its epoch and while they are awake.
            return network.nap_ms or network.epoch_ms
        later = [seen for seen in self._seen.get((source, leg.era), ()) if seen[0] >= time_ms]
        return min(later)[1] if later else inf
