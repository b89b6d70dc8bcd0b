"""How far times are from the truth on the reference field, with ESP32-C3s. DAYS sets its length."""

import os
from math import inf
from random import Random

from ltcds_host.dating.expected import expected_error
from ltcds_host.decode.season import Season
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.gauges import CHIP_PPM
from ltcds_host.emulator.reference import EPOCHS_A_DAY, MOTES
from tests.benchmarks.harness import each, figure, reference_field, run
from tests.support.oracle import against_truth, index_of

DAYS = float(os.environ.get("DAYS", 10))
SEEDS = range(int(os.environ.get("SEEDS", 3)))
BLACKOUT_HOURS = 6


def _errors(field, stranded=None):
    """Of the unmarked times, in seconds: the worst, the worst bound, and how many break theirs.

    `stranded` has the moments from which sources had no way to a chip.
    """
    dated, wrong = against_truth(field, Season(index_of(field)))
    assert not wrong
    sure = [item for item in dated if item.reading.error_ms is not None]
    near, apart = [], []
    for item in sure:
        since_ms = (stranded or {}).get(item.reading.source, inf)
        (near if item.true_ms < since_ms else apart).append(item)
    return {
        "stranded": len(apart),
        "worst stranded": max((abs(item.off_ms) for item in apart), default=0) / 1000,
        "readings": len(dated),
        "marked": len(dated) - len(sure),
        "worst": max(abs(item.off_ms) for item in near) / 1000,
        "bound": max(item.reading.error_ms for item in near) / 1000,
        "misdated": sum(item.misdated for item in sure),
        "round": sum(item.reading.utc_ms % 900_000 == 0 for item in sure),
    }


def _report(name, runs):
    worst, bounds = (", ".join(f"{r[key]:,.1f}" for r in runs) for key in ("worst", "bound"))
    figure(f"{name}: worst error of each run, in s", worst)
    figure("  largest time_error_s", bounds)
    misdated = sum(r["misdated"] for r in runs)
    readings = sum(r["readings"] for r in runs)
    figure("  beyond their time_error_s", f"{misdated} of {readings:,}", "0", not misdated)


def _stranded(field):
    """By source, when deaths left it no path to a living chip, going by the layout alone."""
    links, dead, since = field.scenario.topology.links, set(), {}
    for death in sorted((f for f in field.faults if f.kind == "die"), key=lambda f: f.at):
        dead.update(death.motes)
        reached = [mote for mote in field.calendars if mote not in dead]
        for mote in reached:
            reached += links[mote].keys() - dead - set(reached)
        for mote in links.keys() - dead - set(reached):
            since.setdefault(field.motes[mote].id, death.at * field.network.epoch_ms)
    return since


def _with_chips(task):
    seed, troubled = task
    rng, epochs = Random(f"{seed} trouble"), DAYS * EPOCHS_A_DAY
    faults = [Fault("blackout", rng.uniform(0.2, 0.5) * epochs, BLACKOUT_HOURS)] + [
        Fault("die", rng.uniform(0.1, 0.9) * epochs, motes=(mote,))
        for mote in rng.sample(range(MOTES), MOTES // 3)
    ]
    field = reference_field(seed, DAYS, rtc=2, faults=faults * troubled)
    field.run()
    alive = sum(not field.motes[mote].destroyed for mote in field.calendars)
    return _errors(field, _stranded(field)) | {"chips": alive}


def chips():
    for troubled, name in enumerate(["two chips", "two chips, a blackout, a third dead"]):
        runs = each(_with_chips, [(seed, troubled) for seed in SEEDS])
        _report(f"{name}, {DAYS:g} days", runs)
        figure("  chips alive at the end", ", ".join(str(r["chips"]) for r in runs))
        # Only a chip that lives to see the visit can have its drift taken out.
        over = max(r["worst"] - (not r["chips"]) * CHIP_PPM * DAYS * 0.0864 for r in runs)
        figure("  the worst, less a dead chip's drift", f"{over:.1f} s", "2 s", over <= 2)
        for r in filter(lambda r: r["stranded"], runs):
            text = f"{r['stranded']:,} readings, out by up to {r['worst stranded']:,.0f} s"
            figure("  not counted there: an island that deaths left without a chip", text)
        marked = max(r["marked"] / r["readings"] for r in runs)
        figure("  marked, at most", f"{marked:.2%}", "2%", marked <= 0.02)
        figure("  on a quarter of an hour", f"{min(r['round'] / r['readings'] for r in runs):.1%}")


def _without_chips(seed):
    field = reference_field(seed, DAYS, faults=[Fault("visit", 0.5)])
    field.run()
    both = _errors(field)
    field.visits.clear()
    return _errors(field), both


def no_chips():
    one, both = zip(*each(_without_chips, SEEDS), strict=True)
    _report(f"a visit at the end, {DAYS:g} days", one)
    _report("a visit at each end", both)
    figure("marked", sum(r["marked"] for r in one + both))
    expected = expected_error(DAYS, drift_ppm=5000, sleeps=True, motes=MOTES, chips=0)
    figure("`plan` expects, in s", "{:,.0f} and {:,.0f}, with a bound of {:,.0f}".format(*expected))


if __name__ == "__main__":
    run(chips, no_chips)
