"""Random small networks under random faults."""

from random import Random

from ltcds_host.emulator.faults import KINDS, Fault
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.inputs.topology import random_topology
from ltcds_host.settings.model import Settings

KEY = bytes(range(32))
PROFILES = [
    {"spread": "broadcast", "code": "gf256", "sleep": True},
    {"spread": "broadcast", "code": "gf256"},
    {"spread": "broadcast", "code": "dense", "symbols": 2},
    {"code": "ideal", "c2": 10},
    {"code": "robust", "c2": 10},
    {"code": "raptor", "c2": 10},
    {"code": "gf256", "c2": 10},
]


def random_scenario(seed):
    rng = Random(f"schedule {seed}")
    nodes = rng.randint(2, 14)
    topology = random_topology(nodes, rng.uniform(0.7, 2.2), rng)
    epochs = rng.randint(3, 6)
    faults = []
    for kind in rng.choices(list(KINDS), k=rng.randint(1, 5)):
        count = 2 if kind == "twin" else rng.randint(1, max(1, nodes // 3))
        # A good share strike in the few seconds in which a broadcast spreads.
        at = rng.randint(0, epochs) + (rng.uniform(0, 0.05) if rng.random() < 0.4 else rng.random())
        fault = Fault(
            kind,
            at=at,
            duration=rng.choice([0.002, 0.2, 1, 3]) * rng.uniform(0.5, 1.5),
            motes=tuple(rng.sample(topology.motes, 1 if kind == "wild-clock" else count)),
            amount=rng.choice([0.3, 0.9, 1.1, 2, 10]),
        )
        if kind not in ("twin", "wild-clock") or all(kind != other.kind for other in faults):
            faults.append(fault)
    return Scenario(
        topology=topology,
        sources=rng.randint(1, min(nodes, 5)),
        settings=Settings(key=KEY, **rng.choice(PROFILES)),
        epochs=epochs,
        loss=rng.choice([0, 0, 0.2]),
        kill=rng.choice([0, 0.3, 0.6]),
        faults=faults,
        seed=seed,
    )
