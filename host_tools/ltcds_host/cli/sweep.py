"""`ltcds sweep`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ltcds_host.cli import options
from ltcds_host.cli.app import app, progress, say, split
from ltcds_host.common.errors import InputError

_YES_NO = {"yes": True, "no": False}


def _several(what: str) -> Any:
    return Option(metavar="A,B", help=what)


@app.command(epilog="Example: ltcds sweep --nodes 100,200 --code ideal,gf256 --runs 5 --out grid")
def sweep(
    out: Annotated[Path, Option(metavar="DIR", help="For the CSV, the plot and finished runs.")],
    figure: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A figure of the docs in place of a grid: codes, ratio, size, unknown, c1, c2,"
            " estimates, raptor, locality, degrees or traffic.",
        ),
    ] = None,
    nodes: Annotated[str | None, _several("Values of n.")] = None,
    sources: Annotated[str | None, _several("Values of k; n / 10 by default.")] = None,
    side: Annotated[str | None, _several("Sides of the square; 5 by default.")] = None,
    spread: Annotated[str | None, _several("walk (the default), broadcast.")] = None,
    code: Annotated[str | None, _several("ideal (the default), robust, raptor...")] = None,
    symbols: Annotated[str | None, _several("Symbols per mote; 1 by default.")] = None,
    known: Annotated[str | None, _several("Whether n and k are known: no, yes.")] = None,
    estimator: Annotated[str | None, _several("corrected (the default), paper.")] = None,
    c1: Annotated[str | None, _several("Values of C1; 3 by default.")] = None,
    c2: Annotated[str | None, _several("Values of C2; 50 by default.")] = None,
    medium: Annotated[str | None, _several("ideal (the default), radio.")] = None,
    loss: Annotated[str | None, _several("Shares of frames lost; 0 by default.")] = None,
    epochs: Annotated[str | None, _several("Epochs to run; the last is measured.")] = None,
    runs: Annotated[
        int | None, Option(min=1, help="Networks per cell; 10, or the figure's own number.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    seed: options.Seed = 0,
) -> None:
    """Run a grid of emulations; write a CSV and a plot. Run it again to resume."""
    from ltcds_host.common.files import make_folder
    from ltcds_host.common.text import suggestion
    from ltcds_host.sweep.grids import GRIDS, product_grid
    from ltcds_host.sweep.plots import plot
    from ltcds_host.sweep.results import write_results
    from ltcds_host.sweep.runner import run_grid

    flags: dict[str, tuple[str | None, Callable[[str], Any]]] = {
        "nodes": (nodes, int),
        "sources": (sources, int),
        "side": (side, float),
        "spread": (spread, str),
        "code": (code, str),
        "symbols": (symbols, int),
        "known": (known, _YES_NO.__getitem__),
        "estimator": (estimator, str),
        "c1": (c1, float),
        "c2": (c2, int),
        "medium": (medium, str),
        "loss": (loss, float),
        "epochs": (epochs, int),
    }
    choices = {name: _values(name, *flag) for name, flag in flags.items() if flag[0] is not None}
    if figure is None:
        if nodes is None:
            raise InputError("give either --nodes or --figure.")
        grid = product_grid(choices, runs or 10)
    elif choices:
        raise InputError(f"--figure sets the whole grid; leave out --{next(iter(choices))}.")
    elif figure not in GRIDS:
        hint = suggestion(figure, list(GRIDS))
        raise InputError(f"--figure {figure!r} is not one of {', '.join(GRIDS)}.{hint}")
    else:
        grid = {cell: runs or count for cell, count in GRIDS[figure].items()}

    with progress("sweep") as show:
        folder = make_folder(out) / "runs"
        results = run_grid(grid, folder, seed=seed, jobs=jobs, scheduler=scheduler, progress=show)
    stem = out / (figure or "sweep")
    write_results(results, stem.with_suffix(".csv"))
    plot(figure, results, stem.with_suffix(".png"))
    say(f"Wrote {stem}.csv and {stem}.png.")


def _values(name: str, text: str | None, convert: Callable[[str], Any]) -> list[Any]:
    try:
        return [convert(part) for part in split(text) or ()]
    except (KeyError, ValueError):
        raise InputError(f"--{name} {text!r} is not a list of values; see --help.") from None
