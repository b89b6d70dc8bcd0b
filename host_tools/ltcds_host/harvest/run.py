"""`api.harvest` and `api.status`: from a user's arguments to a conversation with a mote."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ltcds_host.common.errors import InputError
from ltcds_host.common.files import FilePath
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.harvest.harvester import Harvest, Harvester
from ltcds_host.harvest.link import Link, Port
from ltcds_host.harvest.port import open_port
from ltcds_host.harvest.remote import WAIT_SECONDS, Remote


def harvest(
    port: FilePath | Port | None,
    out: FilePath,
    *,
    everyone: bool = False,
    wait_seconds: float = WAIT_SECONDS,
    progress: Progress = no_progress,
) -> Harvest:
    """Add to the archive `out` what it lacks, through the mote on `port`.

    `port` is a name or URL that pyserial opens, an open port with a short timeout, or None for the
    only board plugged in. With `everyone`, take all that every mote within reach holds.
    """
    if Path(out).is_dir() or not Path(out).parent.is_dir():
        raise InputError(f"{out}: name a file in a folder that exists.")
    with _remote(port, wait_seconds) as remote:
        return Harvester(remote, Path(out), progress).run(everyone)


def status(port: FilePath | Port | None, *, wait_seconds: float = WAIT_SECONDS) -> dict[str, Any]:
    """The state and counters of the mote on `port`, and in `heard` the motes that answer it now."""
    with _remote(port, wait_seconds) as remote:
        return {
            "mote": remote.gateway,
            "network": remote.network.name,
            **remote.status(remote.gateway).numbers,
            "heard": sorted(remote.neighbours(remote.gateway)),
        }


@contextmanager
def _remote(port: FilePath | Port | None, wait_seconds: float) -> Iterator[Remote]:
    if port is None or isinstance(port, str | PathLike):
        with open_port(None if port is None else fspath(port)) as opened:
            yield Remote(Link(opened), wait_seconds)
    else:
        yield Remote(Link(port), wait_seconds)
