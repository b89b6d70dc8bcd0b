"""Lays what the user says about motes' names and positions over what is known of them."""

import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from ltcds_host.archive.file import ArchiveReader, ArchiveWriter
from ltcds_host.archive.network import Network
from ltcds_host.archive.sites import Site
from ltcds_host.common.errors import InputError
from ltcds_host.inputs.names import name_key
from ltcds_host.inputs.sites import SiteRow


def correct(sites: dict[int, Site], rows: Iterable[SiteRow]) -> list[SiteRow]:
    """An empty cell changes nothing. Return the rows whose names are no mote's."""
    unmatched = []
    for row in sorted(rows, key=lambda row: row.mote is None):
        motes = [row.mote] if row.mote is not None else named(sites, row.name or "")
        if not motes:
            unmatched.append(row)
        for mote in motes:
            before = sites.get(mote, Site(mote))
            site = replace(before, name=row.name or before.name)
            if row.position:
                site = replace(site, position=row.position, degrees=row.degrees)
            if site != before:
                # The newest wins, so it must be newer even by a laptop whose clock is behind.
                noted_ms = max(time.time_ns() // 1_000_000, before.noted_ms + 1)
                sites[mote] = replace(site, noted_ms=noted_ms)
    return unmatched


def named(sites: Mapping[int, Site], name: str) -> list[int]:
    key = name_key(name)
    return [mote for mote, site in sites.items() if site.name and name_key(site.name) == key]


def newest(*sites: Iterable[Site]) -> dict[int, Site]:
    every = sorted((site for some in sites for site in some), key=lambda site: site.noted_ms)
    return {site.mote: site for site in every}


def warn_of_mixed_units(sites: Mapping[int, Site]) -> None:
    if len({site.degrees for site in sites.values() if site.position}) > 1:
        warnings.warn(
            "some positions are in metres and some in degrees, so they fit no one map.",
            stacklevel=1,
        )


def read_archive(path: Path) -> tuple[Network, dict[int, Site]]:
    reader = ArchiveReader(path)
    sites = newest(entry for entry, _ in reader if isinstance(entry, Site))
    if reader.network is None:
        raise InputError(f"{path}: it does not say which network it is of. Harvest into it again.")
    return reader.network, sites


def add_to_archive(path: Path, network: Network, sites: list[Site]) -> None:
    if sites:
        with ArchiveWriter(path, network) as writer:
            for site in sites:
                writer.add(site.to_cbor())
