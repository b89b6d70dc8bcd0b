"""Archives' records, merged and sorted by epoch on disk, so that memory does not grow with them."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

from ltcds_host.archive.entries import (
    Entry,
    MoteStatus,
    OwnBlock,
    Place,
    Record,
    SymbolsRecord,
    parse_entry,
)
from ltcds_host.archive.file import ArchiveReader, same_network
from ltcds_host.archive.network import Network
from ltcds_host.archive.sites import Site, label
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.decode.timeline import Jumps, Timeline


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise LtcdsError(f"cannot sort the records in the temporary folder: {error}.") from None


class Index:
    network: Network

    def __init__(self) -> None:
        self.statuses: list[MoteStatus] = []
        self.places: dict[int, Place] = {}
        self.sites: dict[int, Site] = {}
        self.damage: list[str] = []
        self._jumps = Jumps()
        self._db = sqlite3.connect("", check_same_thread=False)  # a file that deletes itself
        self._db.executescript(
            "PRAGMA journal_mode = OFF;"
            "CREATE TABLE records (epoch, mote, own, body, PRIMARY KEY (epoch, mote, own, body))"
            " WITHOUT ROWID"
        )

    def __del__(self) -> None:
        self._db.close()

    @classmethod
    def of(
        cls,
        paths: Iterable[Path],
        progress: Progress = no_progress,
        fallback: Network | None = None,
    ) -> "Index":
        """Read archives of one network. `fallback` describes it if they no longer do."""
        index = cls()
        paths = list(paths)
        total = sum(path.stat().st_size for path in paths if path.is_file())
        done = 0

        def on_bytes(count: int) -> None:
            nonlocal done
            done += count
            progress(done, total, "reading")

        network = None
        for path in paths:
            reader = ArchiveReader(path, on_bytes)
            with _scratch_space():
                for entry, body in reader:
                    index.add(entry, body)
            if reader.network:
                network = same_network(network, reader.network, f"{path}")
            if reader.damage:
                index.damage.append(reader.damage)
        network = network or fallback
        if network is None:
            raise InputError(
                f"{paths[0]}: every copy of the network's description is lost."
                " Name another archive of the same network beside it."
            )
        index.network = network
        return index

    def add(self, entry: Entry, body: bytes) -> bool:
        """Return whether it is a record that was not here yet."""
        if isinstance(entry, MoteStatus):
            self.statuses.append(entry)
            self._jumps.add(entry)
        elif isinstance(entry, Place):
            self.places[entry.mote] = entry
        elif isinstance(entry, Site):
            if entry.noted_ms >= self.sites.get(entry.mote, entry).noted_ms:
                self.sites[entry.mote] = entry
        elif not isinstance(entry, Network):
            row = (entry.epoch, entry.mote, isinstance(entry, OwnBlock), body)
            if self._db.execute("INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?)", row).rowcount:
                if isinstance(entry, SymbolsRecord):
                    self._jumps.add(entry)
                return True
        return False

    def label(self, mote: int) -> str:
        """`7 (north hedge)`, or `7` for a mote without a name."""
        return label(self.sites, mote)

    def epochs(self, motes: Collection[int] | None = None) -> Iterator[tuple[int, list[Record]]]:
        rows = self._db.execute("SELECT epoch, mote, body FROM records ORDER BY epoch")
        wanted = (row for row in rows if motes is None or row[1] in motes)
        for epoch, group in groupby(wanted, key=lambda row: row[0]):
            yield epoch, _records(row[2] for row in group)

    def records(self, epoch: int) -> list[Record]:
        rows = self._db.execute("SELECT body FROM records WHERE epoch = ?", (epoch,))
        return _records(body for (body,) in rows)

    def span(self) -> tuple[int, int]:
        """The first and the last epoch; 0 and 0 if there is none."""
        first, last = self._db.execute("SELECT MIN(epoch), MAX(epoch) FROM records").fetchone()
        return first or 0, last or 0

    def holdings(self) -> dict[int, tuple[int, int, int, int]]:
        """By mote: its first and last epoch, and how many symbol records and own blocks."""
        rows = self._db.execute(
            "SELECT mote, MIN(epoch), MAX(epoch), SUM(1 - own), SUM(own) FROM records GROUP BY mote"
        )
        return {mote: tuple(rest) for mote, *rest in rows}

    def epochs_of(self, mote: int) -> set[int]:
        """Those for which this mote's symbols are here."""
        rows = self._db.execute("SELECT epoch FROM records WHERE mote = ? AND NOT own", (mote,))
        return {epoch for (epoch,) in rows}

    def timeline(self) -> Timeline:
        def witnesses(epoch: int) -> int:
            query = "SELECT COUNT(*) FROM records WHERE epoch = ? AND NOT own"
            return int(self._db.execute(query, (epoch,)).fetchone()[0])

        return Timeline(self.network, self.statuses, self._jumps, witnesses)


def _records(bodies: Iterable[bytes]) -> list[Record]:
    return [entry for entry in map(parse_entry, bodies) if isinstance(entry, Record)]
