"""The Python API: emulate, harvest, decode. Its names are kept from release to release.

docs/api.md has examples.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.common.files import make_folder
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.decode.decoding import Decoding
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Season
from ltcds_host.emulator.emulation import Emulation
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.field import Field
from ltcds_host.emulator.scenario import Scenario, check_sources
from ltcds_host.emulator.setup import FilePath, fitted_to, settings_from, topology_from
from ltcds_host.harvest.harvester import Harvest, Harvester
from ltcds_host.harvest.link import Link, Port
from ltcds_host.harvest.port import open_port
from ltcds_host.harvest.remote import WAIT_SECONDS, Remote
from ltcds_host.inputs.readings import read_readings
from ltcds_host.settings.model import Settings

__all__ = [
    "Decoding",
    "Emulation",
    "Fault",
    "Harvest",
    "InputError",
    "LtcdsError",
    "Settings",
    "decode",
    "emulate",
    "harvest",
    "status",
]


def emulate(
    *,
    sources: int,
    nodes: int | None = None,
    side: float | None = None,
    topology: FilePath | None = None,
    channel: int | None = None,
    range_metres: float | None = None,
    readings: FilePath | None = None,
    fields: Sequence[str] | None = None,
    epochs: int = 1,
    config: FilePath | Settings | None = None,
    spread: str | None = None,
    code: str | None = None,
    symbols: int | None = None,
    sleep: bool | None = None,
    known: bool = False,
    c1: float | None = None,
    c2: int | None = None,
    medium: str = "radio",
    loss: float = 0.0,
    kill: float = 0.0,
    faults: Sequence[Fault] = (),
    seed: int = 0,
    trace: bool = False,
    out: FilePath | None = None,
    progress: Progress = no_progress,
) -> Emulation:
    """Run the real agent on a network in virtual time. The arguments are `ltcds emulate`'s flags.

    With `out`, the result is also saved in that folder.
    """
    layout = topology_from(nodes, side, topology, channel, range_metres, seed)
    check_sources(sources, layout)
    if readings is not None and fields is None and config is None:
        raise InputError("--readings needs --fields, to say which columns to use.")
    if trace and out is None:
        raise InputError("trace needs out, the folder for air.jsonl.")
    flags = {"fields": fields, "spread": spread, "code": code, "symbols": symbols, "sleep": sleep}
    counts = {"known_motes": len(layout.motes), "known_sources": sources} if known else {}
    settings = settings_from(config, sources, {**flags, "c1": c1, "c2": c2, **counts})
    rows = None
    if readings is not None:
        rows = read_readings(Path(readings), settings.fields)
        settings = fitted_to(settings, rows, sources * max(1, epochs), readings)
    scenario = Scenario(
        topology=layout,
        sources=sources,
        settings=settings,
        readings=rows,
        epochs=epochs,
        medium=medium,
        loss=loss,
        kill=kill,
        faults=faults,
        seed=seed,
    )
    if out is None:
        return Emulation(Field(scenario), progress)
    air = make_folder(out) / "air.jsonl"
    air.unlink(missing_ok=True)
    emulation = Emulation(Field(scenario), progress, air if trace else None)
    emulation.save(out)
    return emulation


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


def decode(
    *archives: FilePath, motes: Collection[int] | None = None, progress: Progress = no_progress
) -> Decoding:
    """Merge archives of one network. With `motes`, use only what those motes held."""
    if not archives:
        raise InputError("name at least one archive.")
    return Decoding(Season(Index.of(map(Path, archives), progress), motes, progress))


@contextmanager
def _remote(port: FilePath | Port | None, wait_seconds: float) -> Iterator[Remote]:
    if port is None or isinstance(port, str | PathLike):
        with open_port(None if port is None else fspath(port)) as opened:
            yield Remote(Link(opened), wait_seconds)
    else:
        yield Remote(Link(port), wait_seconds)
