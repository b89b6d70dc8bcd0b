"""Spreads work over this computer's cores."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import get_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_parallel(work: Callable[[T], R], tasks: Sequence[T], jobs: int | None = None) -> Iterator[R]:
    """Results in the order that they finish. Leaving the loop ends the workers."""
    jobs = min(jobs or os.cpu_count() or 1, len(tasks))
    if jobs < 2:
        yield from map(work, tasks)
        return
    # Ctrl-C is the parent's to handle.
    with get_context("spawn").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(work, tasks)
