"""Five ways to keep k = 20 blocks on n = 200 motes, at one block's worth of flash a mote."""

from random import Random
from statistics import fmean

from ltcds_host.emulator.field import Field
from ltcds_host.emulator.recovery import Stored
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.emulator.setup import topology_from
from ltcds_host.settings.model import Settings
from tests.benchmarks.harness import each, run

NETWORKS, TRIALS, K = 4, 1000, 20
SCHEMES = {
    "LTCDS": {"code": "ideal"},
    "RCDS": {"code": "raptor"},
    "broadcast, gf256, sleep": {"spread": "broadcast", "code": "gf256", "sleep": True},
}


def _until_all(order, held):
    found = set()
    for count, mote in enumerate(order, 1):
        found |= held.get(mote, set())
        if len(found) == K:
            return count
    return len(order) + 1


def _network(seed):
    topology = topology_from(200, None, None, None, None, seed)
    results = {}
    for name, changes in SCHEMES.items():
        settings = Settings(**changes)
        field = Field(
            Scenario(topology=topology, sources=K, settings=settings, epochs=2, seed=seed)
        )
        field.run()
        stored = Stored(field, 2)
        orders = stored.random_orders(TRIALS, Random(seed))
        results[name] = ([stored.needed(order) for order in orders], field.per_epoch[1])
    # The last two are models. Replicas travel by that broadcast; a mote keeps one that it heard.
    rng = Random(f"{seed} replicas")
    own = {source: {source} for source in field.sources}
    replicas = {
        mote: {field.sources[rng.choice(rows[0].nonzero()[0])]}
        for mote, rows in stored.rows.items()
    }
    silent = dict.fromkeys(("frames", "bytes", "radio_ms_mean"), 0)
    return {
        "local logging": ([_until_all(order, own) for order in orders], silent),
        "uncoded replication": (
            [_until_all(o, replicas | own) for o in orders],
            field.per_epoch[1],
        ),
    } | results


def table():
    networks = each(_network, range(NETWORKS))
    print("| scheme | motes needed, median | for 99% | frames | kB | radio on |")
    for name in networks[0]:
        needed = sorted(count for network in networks for count in network[name][0])
        frames, size, radio_ms = (
            fmean(network[name][1][key] for network in networks)
            for key in ("frames", "bytes", "radio_ms_mean")
        )
        print(
            f"| {name} | {needed[len(needed) // 2]} | {needed[len(needed) * 99 // 100]} |"
            f" {frames:,.0f} | {size / 1000:,.0f} | {radio_ms / 900_000:.1%} |"
        )


if __name__ == "__main__":
    run(table)
