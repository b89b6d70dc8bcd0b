"""Broadcast with gf256, keyed, on the radio medium, with n and k unknown."""

import tempfile
from itertools import combinations
from pathlib import Path
from random import Random
from statistics import fmean

from ltcds_host import api
from ltcds_host.emulator.field import Field
from ltcds_host.emulator.recovery import Stored
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.emulator.setup import topology_from
from ltcds_host.settings.model import Settings, sources_capacity
from tests.benchmarks.harness import GRENOBLE, RENNES, each, figure, has_data, run

EPOCHS = 4  # all but the first are steady
TRIALS = 200
KEYED = {"spread": "broadcast", "code": "gf256", "key": bytes(32)}


def _epochs(task):
    seed, layout, k, loss, changes = task
    topology = topology_from(*layout, seed)
    settings = Settings(**KEYED, max_sources=sources_capacity(k), **changes)
    field = Field(
        Scenario(
            topology=topology, sources=k, settings=settings, epochs=EPOCHS, loss=loss, seed=seed
        )
    )
    field.run()
    for epoch in field.per_epoch[1:]:
        stored = Stored(field, epoch["epoch"])
        orders = stored.random_orders(TRIALS, Random(f"{seed} {epoch}"))
        if len(stored.motes) == 6:
            orders = combinations(stored.motes, 2)
        epoch.update(reach=stored.reach, needed=[stored.needed(order) for order in orders])
    return field.per_epoch[1:]


class Steady:
    def __init__(self, networks, k, nodes=None, file=(None, None, None), loss=0, **changes):
        tasks = [(seed, (nodes, None, *file), k, loss, changes) for seed in range(networks)]
        self.epochs = [epoch for epochs in each(_epochs, tasks) for epoch in epochs]
        self.frames = fmean(epoch["frames"] for epoch in self.epochs)
        self.most_frames = max(epoch["frames"] for epoch in self.epochs)
        self.reach = fmean(epoch["reach"] for epoch in self.epochs)

    def recovery(self, name, motes, target):
        share = fmean(count <= motes for epoch in self.epochs for count in epoch["needed"])
        figure(f"{name}, recovery from {motes}", f"{share:.4f}", target, share >= target)

    def report(self, name, reach, frames=None):
        figure(f"{name}, reach", f"{self.reach:.5f}", reach, self.reach >= reach)
        text = f"{self.frames:,.0f}, at most {self.most_frames:,}"
        figure(f"{name}, frames", text, frames, not frames or self.most_frames <= frames)


def dense():
    for loss, frames, targets in ((0, 2100, {20: 0.97, 22: 0.995}), (0.2, 3200, {20: 0, 22: 0.99})):
        steady = Steady(20, 20, 200, loss=loss)
        steady.report(f"n = 200, loss {loss}", 0.999, frames)
        for motes, target in targets.items():
            steady.recovery(f"n = 200, loss {loss}", motes, target)


def other_layouts():
    Steady(40, 10, 100).report("n = 100, k = 10", 0.995)
    Steady(40, 20, 100).report("n = 100, k = 20", 0.995)
    Steady(100, 6, 6, symbols=3).recovery("six motes, three symbols", 2, 0.99)
    per_source = Steady(5, 20, 200).frames / 20
    larger = [("n = 1000, k = 100", 1000, 100, {"nodes": 1000}, 2)]
    if has_data("Grenoble and Rennes"):
        Steady(40, 10, file=(GRENOBLE, 15, None)).report("Grenoble, k = 10", 0.995)
        larger.append(("Rennes at 3 m, k = 22", 222, 22, {"file": (RENNES, None, 3.0)}, 10))
    for name, n, k, layout, networks in larger:
        steady = Steady(networks, k, **layout)
        steady.report(name, 0.995)
        limit = per_source * n / 200
        value = steady.frames / k
        figure(f"{name}, frames per source", f"{value:.1f}", f"{limit:.1f}", value <= limit)


def _harvest_seconds(seed):
    settings = Settings(**KEYED, sleep=True)
    network = api.emulate(nodes=200, sources=20, epochs=2, config=settings, seed=seed)
    rng = Random(seed)
    port = network.port(rng.choice(network.summary["survivors"]))
    until = port.seconds() + rng.uniform(0, 900)
    while port.seconds() < until:
        port.read(1)
    with tempfile.TemporaryDirectory() as folder:
        result = api.harvest(port, Path(folder, "field.cbor"))
    return port.seconds() - until if result.epochs >= 2 and not result.incomplete else float("inf")


def sleeping():
    steady = Steady(20, 20, 200, sleep=True)
    steady.report("asleep, n = 200", 0.999, 2100)
    steady.recovery("asleep, n = 200", 20, 0.97)
    mean = fmean(epoch["radio_ms_mean"] for epoch in steady.epochs) / 900_000
    most = max(epoch["radio_ms_max"] for epoch in steady.epochs) / 900_000
    figure("asleep, radio on", f"{mean:.2%}, at most {most:.2%}", "5%", most <= 0.05)
    Steady(40, 10, 100, sleep=True).report("asleep, n = 100", 0.995)
    if has_data("Grenoble"):
        Steady(40, 10, file=(GRENOBLE, 15, None), sleep=True).report("asleep, Grenoble", 0.995)
    seconds = each(_harvest_seconds, range(20))
    text = f"{fmean(seconds):.0f} s, at most {max(seconds):.0f}"
    figure("asleep, a whole harvest from a random moment", text, "300", max(seconds) <= 300)


if __name__ == "__main__":
    run(dense, other_layouts, sleeping)
