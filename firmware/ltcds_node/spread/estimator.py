"""Infers n and k from the walks that come by.

A walk's own progress is its clock. It carries the sum of 1/degree over its path, and between two
visits to a mote that sum grows by n over the mote's degree, on average, in any graph. Pooled over
all walks and measured in that clock, inter-visit time over inter-packet time is simply the number
of walks seen, so that is k.
"""

from ltcds_node.spread.estimates import Estimates
from ltcds_protocol.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.config import Config

WEIGHT_UNIT = const(1024)  # 1/degree in fixed point
_FEWEST_RETURNS = const(8)  # for an epoch to count towards the estimate of n


class Estimator(Estimates):
    def __init__(self, config: "Config", slots: int) -> None:
        super().__init__(config)
        self.inferring = False
        self.weights = [0] * slots  # each walk's sum at its last visit
        self._walks = self._returns = self._quiet = self._carried = 0

    def start(self) -> None:
        self.inferring = not self.k
        self._carried = self.n
        self._walks = self._returns = self._quiet = 0
        for slot in range(len(self.weights)):
            self.weights[slot] = 0

    def visit(self, slot: int, hops: int, weight: int, degree: int) -> None:
        if self.weights[slot]:
            self._returns += 1
            self._quiet += 1
        else:
            self._walks += 1
            self._quiet = 0
        self.weights[slot] = weight
        # Once C2 visits in a row bring no new walk, few can be left unseen.
        if self.inferring and self._quiet >= self._config.c2:
            self._conclude(degree)

    def stop(self, degree: int) -> None:
        """Take the whole epoch's visits into the estimates, which the next epoch starts with."""
        if self._returns >= _FEWEST_RETURNS and not self._config.known_k:
            self._conclude(degree)

    def _conclude(self, degree: int) -> None:
        growth = 0
        for weight in self.weights:
            growth += weight // self._returns
        n = (growth * degree + WEIGHT_UNIT // 2) // WEIGHT_UNIT
        if self._carried:
            n = (n + self._carried + 1) // 2
        # Missing a walk is far likelier than a source having died, so k comes down slowly.
        self.k = max(self._walks, (self._walks + self.k) // 2)
        self.n = min(max(n, self.k, 2), 0xFFFF)
        self.inferring = False
