"""Sums up a cell's runs, and writes a grid's results as CSV."""

import csv
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import astuple, fields
from itertools import product
from math import isfinite
from pathlib import Path

from ltcds_host.common.files import replacing
from ltcds_host.common.statistics import Interval, mean_interval, share_interval
from ltcds_host.sweep.cell import CHOICES, DECODERS, TRIALS, Cell, Run

RATIOS = [tenths / 10 for tenths in range(10, 26)]

Results = Mapping[Cell, list[Run]]


def recovery(
    cell: Cell, runs: list[Run], ratio: float, decoder: str = "gauss", choice: str = "random"
) -> Interval:
    """The chance that `ratio` times k motes give back all k blocks."""
    asked = min(round(ratio * cell.sources), cell.nodes)
    shares = [
        sum(trials for motes, trials in run["needed"][f"{choice} {decoder}"] if motes <= asked)
        / TRIALS
        for run in runs
    ]
    return share_interval(shares, TRIALS)


def estimates_within(cell: Cell, runs: list[Run], name: str, tolerance: float) -> Interval:
    """The share of motes whose estimate of `n` or `k` is that close."""
    truth = cell.nodes if name == "n" else cell.sources
    shares = [
        sum(abs(value - truth) <= tolerance * truth for value in run[name]) / len(run[name])
        for run in runs
    ]
    return share_interval(shares, cell.nodes)


def degree_shares(runs: list[Run]) -> dict[int, float]:
    counts: Counter[int] = Counter()
    for run in runs:
        counts.update(dict(run["degrees"]))
    return {degree: count / counts.total() for degree, count in sorted(counts.items())}


def write_results(results: Results, path: Path) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        names = [field.name for field in fields(Cell)]
        writer.writerow([*names, "runs", "measure", "motes", "decoder", "ratio", *Interval._fields])
        for cell, runs in results.items():
            for *what, interval in _measures(cell, runs):
                numbers = [round(value, 5) if isfinite(value) else "" for value in interval]
                writer.writerow([*astuple(cell), len(runs), *what, *numbers])


def _measures(cell: Cell, runs: list[Run]) -> Iterator[tuple[str, str, str, object, Interval]]:
    for name in ("hops", "frames", "bytes"):
        yield name, "", "", "", mean_interval([run[name] for run in runs])
    pairs = cell.nodes * cell.sources
    yield "reach", "", "", "", share_interval([run["reach"] for run in runs], pairs)
    empty = [degree_shares([run]).get(0, 0) for run in runs]
    yield "empty_symbols", "", "", "", share_interval(empty, cell.nodes * cell.symbols)
    yield "n_within_25%", "", "", "", estimates_within(cell, runs, "n", 0.25)
    yield "k_within_10%", "", "", "", estimates_within(cell, runs, "k", 0.10)
    for choice, decoder, ratio in product(CHOICES, DECODERS, RATIOS):
        yield "recovery", choice, decoder, ratio, recovery(cell, runs, ratio, decoder, choice)
