"""Runs cells on all cores or on a Dask cluster, and keeps each result so that work can resume."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from typing import Any

from ltcds_host import __version__
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.common.parallel import in_parallel
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.sweep.cell import Cell, Run, run_cell

CONNECT_SECONDS = 10

Task = tuple[Cell, int]


def run_grid(
    grid: Mapping[Cell, int],
    folder: Path,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> dict[Cell, list[Run]]:
    """Run each cell as many times as `grid` says, with the seeds from `seed` up."""
    for cell in grid:
        cell.scenario(seed)  # a bad cell should fail now, not an hour in
    folder.mkdir(parents=True, exist_ok=True)
    tasks = [(cell, seed + index) for cell, runs in grid.items() for index in range(runs)]
    results = {task: run for task in tasks if (run := _load(_path(folder, task)))}
    todo = sorted((task for task in tasks if task not in results), key=lambda task: -task[0].nodes)
    progress(len(results), len(tasks), f"{len(results)} of {len(tasks)} runs")
    for task, run in _on_dask(todo, scheduler) if scheduler else in_parallel(_run, todo, jobs):
        partial = _path(folder, task).with_suffix(".partial")
        partial.write_text(json.dumps(run), encoding="utf-8")
        partial.replace(_path(folder, task))
        results[task] = run
        progress(len(results), len(tasks), f"{len(results)} of {len(tasks)} runs")
    return {
        cell: [results[cell, seed + index] for index in range(runs)] for cell, runs in grid.items()
    }


def _run(task: Task) -> tuple[Task, Run]:
    return task, run_cell(*task)


def _on_dask(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Run]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install ltcds with its extra `dask`.") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise LtcdsError(f"--scheduler {address}: no Dask scheduler answers there.") from None
    with client:
        futures = [client.submit(_run, task, pure=False) for task in tasks]
        for future in dask.as_completed(futures):
            try:
                yield future.result()
            except ImportError:
                raise LtcdsError("a Dask worker lacks ltcds; install it on every one.") from None


def _path(folder: Path, task: Task) -> Path:
    cell, seed = task
    digest = sha256(json.dumps([__version__, asdict(cell)]).encode()).hexdigest()[:12]
    return folder / f"n{cell.nodes}-k{cell.sources}-{digest}-{seed}.json"


def _load(path: Path) -> Run | None:
    try:
        run = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return run if isinstance(run, dict) and "needed" in run else None
