"""The readings of some archives, as rows for programs and as files."""

from collections.abc import Collection, Iterator
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from ltcds_host.common.errors import InputError
from ltcds_host.common.files import FilePath, replacing
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.decode.formats import WRITERS, utc
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Reading, Season


class Decoding:
    """What `decode` returns. Each pass over it decodes anew, an epoch at a time."""

    def __init__(self, season: Season) -> None:
        self._season = season
        self._decoded = False
        self.fields: tuple[str, ...] = season.index.network.fields

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """A dict for each sample: time, epoch, source, the fields, time_uncertain, time_error_s."""
        for reading in self._readings():
            values = (None if value is None else float(value) for value in reading.values)
            yield {
                "time": utc(reading.utc_ms),
                "epoch": reading.epoch,
                "source": reading.source,
                **dict(zip(self.fields, values, strict=True)),
                "time_uncertain": reading.error_ms is None,
                "time_error_s": None if reading.error_ms is None else reading.error_ms / 1000,
            }

    def write(self, file: str | PathLike[str] | TextIO, format: str = "csv") -> None:
        """Write the readings as `csv`, `jsonl` or `senml`, digit for digit as sensed."""
        if format not in WRITERS:
            raise InputError(f"the format {format!r} is not one of {', '.join(WRITERS)}.")
        if isinstance(file, str | PathLike):
            with replacing(Path(file)) as opened:
                self.write(opened, format)
        else:
            WRITERS[format](self._season.index.network, self._readings(), file)

    @property
    def complete(self) -> bool:
        """Whether every block that the archives know of was recovered."""
        return not self._totals().missing

    @property
    def readings(self) -> int:
        """How many samples were recovered."""
        return self._totals().readings

    @property
    def messages(self) -> list[str]:
        """What is missing, damaged, wrong or uncertain, a line each."""
        return self._totals().messages()

    def missing(self) -> list[tuple[int, int]]:
        """The epoch and the source of each block that is known of and was not recovered."""
        return sorted(gap for step in self._season for gap in step.missing)

    def _readings(self) -> Iterator[Reading]:
        self._decoded = False
        for step in self._season:
            yield from step.readings
        self._decoded = True

    def _totals(self) -> Season:
        if not self._decoded:
            for _ in self._readings():
                pass
        return self._season


def decode(
    *archives: FilePath, motes: Collection[int] | None = None, progress: Progress = no_progress
) -> Decoding:
    """Merge archives of one network. With `motes`, use only what those motes held."""
    if not archives:
        raise InputError("name at least one archive.")
    return Decoding(Season(Index.of(map(Path, archives), progress), motes, progress))
