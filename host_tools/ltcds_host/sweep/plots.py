"""Draws a sweep. Each figure of docs/paper.md has a function here and a grid in grids.py."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from math import log
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ltcds_host.common.statistics import Interval, mean_interval
from ltcds_host.sweep.cell import DECODERS, Cell
from ltcds_host.sweep.results import RATIOS, Results, degree_shares, recovery
from ltcds_host.sweep.theory import stored_degrees

Axes = Any
_DECODER_NAMES = {"peel": "peeling (the paper's decoder)", "gauss": "elimination"}
_CHOICE_NAMES = {
    "random": "at random",
    "nearest": "nearest to a point",
    "region": "region destroyed",
}


def plot(name: str | None, results: Results, path: Path) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    _FIGURES.get(name or "", _by_ratio)(figure, results)
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles, strict=True))
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=4, fontsize=8, frameon=False
    )
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _curve(
    axes: Axes, xs: Sequence[float], points: Iterable[Interval], label: str, **style: Any
) -> None:
    means, lows, highs = zip(*points, strict=True)
    (line,) = axes.plot(xs, means, label=label, marker=".", **style)
    axes.fill_between(xs, lows, highs, color=line.get_color(), alpha=0.15, linewidth=0)


def _per_decoder(figure: Figure, x_label: str) -> Iterable[tuple[Axes, str]]:
    for axes, decoder in zip(figure.subplots(1, 2, sharey=True), DECODERS, strict=True):
        axes.set(title=_DECODER_NAMES[decoder], xlabel=x_label, ylim=(-0.02, 1.02))
        axes.set_ylabel("chance of full recovery")
        axes.label_outer()
        yield axes, decoder


def _labels(cells: Iterable[Cell]) -> dict[Cell, str]:
    """Each names what sets its cell apart from the others."""
    settings = {cell: asdict(cell) for cell in cells}
    short = {"nodes": "n", "sources": "k"}
    labels = {}
    for cell, values in settings.items():
        names = [n for n in values if any(other[n] != values[n] for other in settings.values())]
        words = [
            ("known" if cell.known else "unknown")
            if name == "known"
            else values[name]
            if isinstance(values[name], str)
            else f"{short.get(name, name)} = {values[name]:g}"
            for name in names or short
        ]
        labels[cell] = ", ".join(words)
    return labels


def _by_ratio(figure: Figure, results: Results) -> None:
    for axes, decoder in _per_decoder(figure, "query ratio"):
        for cell, label in _labels(results).items():
            points = (recovery(cell, results[cell], ratio, decoder) for ratio in RATIOS)
            _curve(axes, RATIOS, points, label)


def _by_setting(
    setting: str, x_label: str, ratios: Sequence[float]
) -> Callable[[Figure, Results], None]:
    def draw(figure: Figure, results: Results) -> None:
        groups: dict[str, list[Cell]] = {}
        for cell in sorted(results, key=lambda cell: getattr(cell, setting)):
            size = "" if setting == "nodes" else f"n = {cell.nodes}, "
            groups.setdefault(size + f"{cell.estimator}, " * (setting == "c2"), []).append(cell)
        for axes, decoder in _per_decoder(figure, x_label):
            for colour, (label, cells) in enumerate(groups.items()):
                xs = [getattr(cell, setting) for cell in cells]
                for ratio, line in zip(ratios, ("--", "-"), strict=True):
                    points = (recovery(cell, results[cell], ratio, decoder) for cell in cells)
                    _curve(axes, xs, points, f"{label}ratio {ratio}", color=f"C{colour}", ls=line)

    return draw


def _per_size(key: Callable[[Cell], str]) -> Callable[[Figure, Results], None]:
    """A column for each n, a row for each decoder."""

    def draw(figure: Figure, results: Results) -> None:
        sizes = sorted({cell.nodes for cell in results})
        figure.set_figheight(5.5)
        grid = figure.subplots(2, len(sizes), sharex=True, sharey=True, squeeze=False)
        for row, decoder in zip(grid, DECODERS, strict=True):
            row[0].set_ylabel(f"recovery by {_DECODER_NAMES[decoder].split()[0]}")
            for cell, runs in results.items():
                points = (recovery(cell, runs, ratio, decoder) for ratio in RATIOS)
                _curve(row[sizes.index(cell.nodes)], RATIOS, points, key(cell))
        for top, bottom, nodes in zip(*grid, sizes, strict=True):
            top.set_title(f"n = {nodes}")
            bottom.set_xlabel("query ratio")

    return draw


def _codes(figure: Figure, results: Results) -> None:
    axes = figure.subplots()
    names = {"ideal": "LTCDS", "raptor": "RCDS", "gf256": "broadcast with gf256"}
    for cell, runs in results.items():
        motes = range(cell.sources * 9 // 10, cell.sources * 5 // 2 + 1)
        for decoder in DECODERS if cell.code == "ideal" else ["gauss"]:
            points = (recovery(cell, runs, count / cell.sources, decoder) for count in motes)
            label = names[cell.code] + ", with the paper's decoder" * (decoder == "peel")
            _curve(axes, motes, points, label)
    axes.set(
        xlabel=f"motes picked at random, of {cell.nodes}",
        ylabel=f"chance that all {cell.sources} blocks come back",
    )


def _locality(figure: Figure, results: Results) -> None:
    for axes, decoder in _per_decoder(figure, "query ratio"):
        for colour, (cell, runs) in enumerate(results.items()):
            for (choice, name), line in zip(_CHOICE_NAMES.items(), ("-", "--", ":"), strict=True):
                points = (recovery(cell, runs, ratio, decoder, choice) for ratio in RATIOS)
                _curve(
                    axes, RATIOS, points, f"n = {cell.nodes}, {name}", color=f"C{colour}", ls=line
                )


def _estimates(figure: Figure, results: Results) -> None:
    sizes = sorted({cell.nodes for cell in results})
    figure.set_figheight(5.5)
    grid = figure.subplots(len(sizes), 2, squeeze=False)
    for cell, runs in results.items():
        truths = {"n": cell.nodes, "k": cell.sources}
        for axes, (name, truth) in zip(grid[sizes.index(cell.nodes)], truths.items(), strict=True):
            values = [min(value, 3 * truth) for run in runs for value in run[name]]
            bins = np.linspace(0, 3 * truth, 61) if name == "n" else np.arange(0.5, 1.6 * truth)
            shares = np.full(len(values), 1 / len(values))
            axes.hist(values, bins, weights=shares, alpha=0.6, label=cell.estimator)
            axes.axvline(truth, color="black", linewidth=0.6)
            axes.set(xlabel=f"estimate of {name} = {truth}", ylabel="share of motes")


def _degrees(figure: Figure, results: Results) -> None:
    for axes, (cell, runs) in zip(figure.subplots(1, len(results)), results.items(), strict=True):
        shares = degree_shares(runs)
        axes.bar(list(shares), list(shares.values()), alpha=0.6, label="stored")
        formula = stored_degrees(cell.sources, cell.code == "robust")
        axes.plot(formula, "k.", label="the paper's formula")
        axes.set(title=cell.code, xlabel="blocks in the symbol", ylabel="share of motes")
        axes.set_xticks(range(0, cell.sources + 1, 2))


def _traffic(figure: Figure, results: Results) -> None:
    axes = figure.subplots()
    for known in (True, False):
        cells = [cell for cell in results if cell.known == known]
        xs = [cell.sources * cell.nodes * log(cell.nodes) for cell in cells]
        points = (mean_interval([run["hops"] for run in results[cell]]) for cell in cells)
        _curve(axes, xs, points, "known" if known else "unknown, first epoch", ms=10)
        if known:
            axes.plot(xs, [3 * x for x in xs], "k:", label="3 k n ln n")
    axes.set(xscale="log", yscale="log", xlabel="k n ln n", ylabel="hops in an epoch")


_FIGURES: dict[str, Callable[[Figure, Results], None]] = {
    "codes": _codes,
    "size": _by_setting("nodes", "n, with k = n / 10", (1.4, 1.7)),
    "unknown": _per_size(lambda cell: "known" if cell.known else "unknown"),
    "c1": _by_setting("c1", "C1", (1.5, 2.0)),
    "c2": _by_setting("c2", "C2", (1.5, 2.0)),
    "estimates": _estimates,
    "raptor": _per_size(lambda cell: cell.code + ("" if cell.known else ", unknown")),
    "locality": _locality,
    "degrees": _degrees,
    "traffic": _traffic,
}
