"""The estimator as Kong, Aly and Soljanin give it, with the hop counter for rounds.

Its n is the mean inter-visit time, which is off by the mote's degree over the mean degree.
"""

from ltcds_node.spread.estimator import Estimator
from ltcds_protocol.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.config import Config


class PaperEstimator(Estimator):
    def __init__(self, config: "Config", slots: int) -> None:
        super().__init__(config, slots)
        self._first = [0] * slots
        self._last = [0] * slots
        self._visits = [0] * slots
        self._leader = -1

    def start(self) -> None:
        super().start()
        self._leader = -1
        for slot in range(len(self._visits)):
            self._first[slot] = self._last[slot] = self._visits[slot] = 0

    def visit(self, slot: int, hops: int, weight: int, degree: int) -> None:
        self.weights[slot] = weight
        if not self.inferring:
            return
        if self._leader < 0:
            self._leader = slot
        if self._visits[slot]:
            self._returns += 1
        else:
            self._first[slot] = hops
        self._last[slot] = hops
        self._visits[slot] += 1
        if self._visits[self._leader] >= self._config.c2:
            self._conclude(degree)

    def _conclude(self, degree: int) -> None:
        if not self.inferring:
            return
        inter_visit = walks = 0
        earliest = latest = max(self._last)
        for slot in range(len(self._visits)):
            if self._visits[slot]:
                earliest = min(earliest, self._first[slot])
            if self._visits[slot] > 1:
                inter_visit += (self._last[slot] - self._first[slot]) // (self._visits[slot] - 1)
                walks += 1
        self.n = min(max(2, inter_visit // walks), 0xFFFF)
        span = max(1, latest - earliest)
        self.k = min(max(1, (self.n * sum(self._visits) + span // 2) // span), 0xFFF)
        self.inferring = False
