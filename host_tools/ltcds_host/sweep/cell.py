"""One point of a grid, and what a run of it measures."""

from collections import Counter
from dataclasses import dataclass
from math import dist
from random import Random
from typing import Any

from ltcds_host.emulator.field import Field
from ltcds_host.emulator.recovery import Stored
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.inputs.topology import random_topology
from ltcds_host.settings.model import Settings, sources_capacity

TRIALS = 500  # choices of motes, for each network and way of choosing
DESTROYED_SHARE = 0.75  # of the motes, nearest to a random point
CHOICES = ("random", "nearest", "region")
DECODERS = ("peel", "gauss")

Run = dict[str, Any]  # plain JSON, so that it can be kept and sent between machines


@dataclass(frozen=True, kw_only=True)
class Cell:
    nodes: int
    sources: int
    side: float = 5.0
    spread: str = "walk"
    code: str = "ideal"
    symbols: int = 1
    known: bool = False
    estimator: str = "corrected"
    c1: float = 3.0
    c2: int = 50
    max_neighbours: int = 32
    medium: str = "ideal"
    loss: float = 0.0
    epochs: int = 1  # the last is the one measured

    def __post_init__(self) -> None:
        for name in ("side", "c1", "loss"):  # or 3 and 3.0 would be kept as two cells
            object.__setattr__(self, name, float(getattr(self, name)))

    def scenario(self, seed: int) -> Scenario:
        settings = Settings(
            spread=self.spread,
            code=self.code,
            symbols=self.symbols,
            estimator=self.estimator,
            known_motes=self.nodes if self.known else None,
            known_sources=self.sources if self.known else None,
            c1=self.c1,
            c2=self.c2,
            max_neighbours=self.max_neighbours,
            max_sources=sources_capacity(self.sources),
        )
        return Scenario(
            topology=random_topology(self.nodes, self.side, Random(f"{seed} topology")),
            sources=self.sources,
            settings=settings,
            epochs=self.epochs,
            medium=self.medium,
            loss=self.loss,
            seed=seed,
        )


def run_cell(cell: Cell, seed: int) -> Run:
    field = Field(cell.scenario(seed))
    field.run()
    stored = Stored(field, cell.epochs)
    rng = Random(f"{seed} trials")
    positions = field.scenario.topology.positions or {}

    def from_a_point() -> list[int]:
        point = (rng.uniform(0, cell.side), rng.uniform(0, cell.side))
        return sorted(stored.motes, key=lambda mote: dist(positions[mote], point))

    def after_destruction() -> list[int]:
        left = from_a_point()[int(DESTROYED_SHARE * cell.nodes) :]
        return rng.sample(left, len(left))

    orders = {
        "random": stored.random_orders(TRIALS, rng),
        "nearest": [from_a_point() for _ in range(TRIALS)],
        "region": [after_destruction() for _ in range(TRIALS)],
    }
    decoders = {"gauss": stored.needed, "peel": stored.needed_to_peel}
    statuses = [mote.status() for mote in field.survivors]
    return {
        # How many motes each trial needed, as [motes, trials] pairs.
        "needed": {
            f"{choice} {name}": sorted(map(list, Counter(map(needed, trials)).items()))
            for choice, trials in orders.items()
            for name, needed in decoders.items()
        },
        "degrees": sorted(map(list, Counter(stored.degrees()).items())),
        "n": [status["n"] for status in statuses],
        "k": [status["k"] for status in statuses],
        "reach": stored.reach,
        **field.per_epoch[-1],
    }
