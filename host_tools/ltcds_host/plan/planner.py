"""Chooses settings for a network, tries them with the real agent, and sums up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, sqrt
from statistics import fmean, median

from ltcds_host.common.parallel import in_parallel
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.common.statistics import Interval, prediction_interval, share_interval
from ltcds_host.emulator.media import airtime_ms
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.inputs.topology import Topology
from ltcds_host.plan.hardware import Hardware, heap_bytes, mean_current_ma
from ltcds_host.plan.trial import EPOCHS, LOSSES, Trial, run_trial
from ltcds_host.settings.model import Settings, sources_capacity
from ltcds_host.settings.retention import flash_days

SPARE_SYMBOLS = 2  # beyond k, which over GF(256) make failure a one-in-millions event
MAX_SYMBOLS = 8
GOOD_REACH = 0.99
GOOD_RECOVERY = 0.95
HOPS_PER_WINDOW = 20  # that a default window carries a block, with room for repair


@dataclass(frozen=True)
class Plan:
    settings: Settings
    runs: int
    recovery: Interval  # from all survivors together
    recovery_at_one_mote: Interval
    motes_to_visit: tuple[int, int] | None  # the median, and enough 19 times in 20
    frames: Interval  # per epoch; where one more network's figure would lie
    bytes: int
    airtime_s: float  # per epoch, the whole network's
    radio_share: float
    heap_bytes: int
    flash_days: float
    current_ma: float
    battery_days: float
    warnings: list[str]


def recommend(base: Settings, layouts: Sequence[Topology], sources: int, lost: float) -> Settings:
    """Size what depends on the network: symbols, tables and the length of the window."""
    motes = len(layouts[0].motes)
    survivors = max(1, motes - round(lost * motes))
    hops = max(_hops_across(layout) for layout in layouts)
    return replace(
        base,
        symbols=min(MAX_SYMBOLS, ceil((sources + SPARE_SYMBOLS) / survivors)),
        max_sources=sources_capacity(sources),
        window_seconds=base.window_seconds * ceil(max(hops / HOPS_PER_WINDOW, sources / 128)),
    )


def make_plan(
    settings: Settings,
    layouts: Sequence[Topology],
    sources: int,
    lost: float,
    hardware: Hardware,
    battery_mah: float,
    *,
    loss: float = 0.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Run once on each of `layouts`."""
    # The key changes no decision, only the frames' length; a fixed one keeps a seed's result fixed.
    tried = replace(settings, key=settings.key and bytes(len(settings.key)))
    common = Scenario(
        topology=layouts[0], sources=sources, settings=tried, epochs=EPOCHS, loss=loss
    )
    tasks = [
        (replace(common, topology=layout, seed=seed + run), lost)
        for run, layout in enumerate(layouts)
    ]
    trials = []
    for trial in in_parallel(run_trial, tasks, jobs):
        trials.append(trial)
        progress(len(trials), len(tasks), f"{len(trials)} of {len(tasks)} runs")
    trials.sort(key=repr)

    visits = sorted(count for trial in trials for count in trial.visits)
    counts = [trial.frames for trial in trials]
    # A few small counts can agree by luck, so allow them at least a Poisson count's spread.
    frames = prediction_interval(counts, sqrt(fmean(counts)))
    size = round(fmean(trial.bytes for trial in trials))
    airtime_s = airtime_ms(round(frames.mean), size) / 1000
    radio_share = fmean(trial.radio_share for trial in trials)
    sending_share = airtime_s / len(layouts[0].motes) / settings.epoch_seconds
    current_ma = mean_current_ma(hardware, radio_share, sending_share)
    return Plan(
        settings=settings,
        runs=len(trials),
        recovery=share_interval([trial.recovered for trial in trials], LOSSES),
        recovery_at_one_mote=share_interval([t.recovered_at_one for t in trials], LOSSES),
        motes_to_visit=(ceil(median(visits)), visits[len(visits) * 19 // 20]) if visits else None,
        frames=frames._replace(low=max(0, frames.low)),
        bytes=size,
        airtime_s=airtime_s,
        radio_share=radio_share,
        heap_bytes=heap_bytes(settings),
        flash_days=flash_days(settings, max(1, *(trial.epoch_bytes for trial in trials))),
        current_ma=current_ma,
        battery_days=battery_mah / current_ma / 24,
        warnings=_warnings(settings, layouts[0], sources, trials),
    )


def _warnings(settings: Settings, layout: Topology, sources: int, trials: list[Trial]) -> list[str]:
    found = []
    parts = layout.components()
    if len(parts) > 1:
        cut_off = sorted(mote for part in parts[1:] for mote in part)
        found.append(
            f"the layout is disconnected: {len(cut_off)} of {len(layout.motes)} motes have no good"
            f" link to the rest ({', '.join(map(str, cut_off[:10]))}{'...' * (len(cut_off) > 10)})."
            " Add motes between them."
        )
    reach = fmean(trial.reach for trial in trials)
    squeezed = (
        settings.spread == "broadcast" and settings.spread_ms < settings.window_seconds * 1000
    )
    if squeezed or (reach < GOOD_REACH and fmean(trial.busy_share for trial in trials) > 0.9):
        remedy = "epoch_seconds" if squeezed or settings.spread == "walk" else "window_seconds"
        found.append(
            f"the epoch is too short for the spread: blocks get {settings.spread_ms / 1000:g} s and"
            f" reach {reach:.1%} of the motes. Raise {remedy}."
        )
    if sources > settings.max_sources:
        found.append(f"a mote can list {settings.max_sources} sources, not {sources}.")
    recovered = fmean(trial.recovered for trial in trials)
    if recovered < GOOD_RECOVERY:
        found.append("too few symbols may survive. Add motes, or use fewer sources.")
    elif fmean(trial.recovered_at_one for trial in trials) < GOOD_RECOVERY:
        found.append("the survivors may fall into islands: expect to plug into more than one.")
    return found


def _hops_across(layout: Topology) -> int:
    """Two sweeps from one end to the other, which on a radio graph is the diameter or near it."""
    start = layout.components()[0][0]
    for _ in range(2):
        hops = {start: 0}
        queue = [start]
        for mote in queue:
            for other, ratio in layout.links[mote].items():
                if ratio > 0.5 and other not in hops:
                    hops[other] = hops[mote] + 1
                    queue.append(other)
        start = queue[-1]
    return hops[start]
