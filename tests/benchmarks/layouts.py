"""The reference field's settings on other layouts, asleep on ESP32-C3s, with 10% added loss."""

from statistics import fmean

from ltcds_host.emulator.recovery import Logs, Stored
from ltcds_host.emulator.setup import topology_from
from tests.benchmarks.harness import GRENOBLE, RENNES, each, figure, has_data, reference_field, run

SETTLING, EPOCHS, SEEDS = 6, 18, range(2)


def _measure(task):
    seed, layout, sources = task
    topology = topology_from(*layout, seed)
    field = reference_field(seed, topology=topology, sources=sources, epochs=EPOCHS)
    field.run()
    logs, steady = Logs(field), field.per_epoch[SETTLING:]
    return (
        fmean(Stored(field, epoch["epoch"], logs=logs).reach for epoch in steady),
        fmean(epoch["radio_ms_mean"] / epoch["ms"] for epoch in steady),
        fmean(epoch["ma_mean"] for epoch in steady),
    )


def reach():
    layouts = {"the paper's network, k = 20": ((200, None, None, None, None), 20)}
    if has_data("Grenoble and Rennes"):
        layouts["Grenoble, channel 15, k = 50"] = ((None, None, GRENOBLE, 15, None), 50)
        layouts["Rennes at 3 m, k = 22"] = ((None, None, RENNES, None, 3.0), 22)
    for name, (layout, sources) in layouts.items():
        runs = each(_measure, [(seed, layout, sources) for seed in SEEDS])
        share, radio, ma = map(fmean, zip(*runs, strict=True))
        text = f"reach {share:.3%}; radio on {radio:.3%}; {ma:.3f} mA"
        figure(name, text, "99.9%", share >= 0.999)


if __name__ == "__main__":
    run(reach)
