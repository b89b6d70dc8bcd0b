"""Archives' records, merged and sorted by epoch on disk, so that memory does not grow with them."""

import pickle
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

from ltcds_host.archive.corrections import Correction
from ltcds_host.archive.entries import (
    Entry,
    MoteStatus,
    OwnBlock,
    Place,
    Record,
    SymbolsRecord,
    epochs_touched,
    parse_entry,
)
from ltcds_host.archive.file import ArchiveReader, same_network
from ltcds_host.archive.network import Network
from ltcds_host.archive.records import CopiesRecord, Rosters, StoredRecord, TieRecord
from ltcds_host.archive.sites import Site, label
from ltcds_host.archive.symbols import Symbol, unmixed
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.dating.evidence import Evidence
from ltcds_host.dating.timeline import Timeline
from ltcds_host.decode.columns import Columns
from ltcds_host.decode.epoch import DecodedEpoch, decode_epoch
from ltcds_host.decode.reader import Reader
from ltcds_host.decode.survey import Survey
from ltcds_host.decode.unpack import Tie

SYMBOLS, OWN, STORED, COPIES, TIE = range(5)  # the kinds of row
_KINDS = {SymbolsRecord: SYMBOLS, OwnBlock: OWN, StoredRecord: STORED, CopiesRecord: COPIES}
_NO_EPOCH = -1  # where a record stands that holds no block

# A record stands once in each epoch that it touches. Only this program ever writes `solved`.
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE records (epoch, mote, kind, body, own, PRIMARY KEY (epoch, mote, kind, body))
    WITHOUT ROWID;
CREATE TABLE solved (epoch INTEGER PRIMARY KEY, unresolved, decoded);
"""


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise LtcdsError(f"cannot sort the records in the temporary folder: {error}.") from None


class Index:
    network: Network

    def __init__(self) -> None:
        self._evidence = Evidence()
        self.statuses = self._evidence.statuses
        self.corrections = self._evidence.corrections
        self.places: dict[int, Place] = {}
        self.sites: dict[int, Site] = {}
        self.rosters = Rosters()
        self.damage: list[str] = []
        self._db = sqlite3.connect("", check_same_thread=False)  # a file that deletes itself
        self._db.executescript(_SCHEMA)
        self._formats: set[int] = set()
        self._ties: list[TieRecord] = []
        self._solved = False  # whether there is anything in that table
        self._survey: Survey | None = None
        self._unsurveyed: int | None = None  # the first epoch that has changed since
        self._outlook: tuple[Timeline, Columns] | None = None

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
        if isinstance(entry, MoteStatus | Correction):
            self._evidence.add(entry)
            self._outlook = None
        elif isinstance(entry, Place):
            self.places[entry.mote] = entry
        elif isinstance(entry, Site):
            if entry.noted_ms >= self.sites.get(entry.mote, entry).noted_ms:
                self.sites[entry.mote] = entry
        elif not isinstance(entry, Network) and self._insert(entry, body):
            self._outlook = None
            if isinstance(entry, SymbolsRecord):
                self._evidence.add(entry)
            elif isinstance(entry, TieRecord):
                self._ties.append(entry)
            elif self.rosters.learn(entry) and self._solved:
                rows = self._db.execute("SELECT epoch FROM solved WHERE unresolved")
                self._forget([epoch for (epoch,) in rows])
            return True
        return False

    def label(self, mote: int) -> str:
        """`7 (north hedge)`, or `7` for a mote without a name."""
        return label(self.sites, mote)

    def has_format(self, number: int) -> bool:
        return number in self._formats

    def expected_sources(self) -> set[int]:
        """The motes that are known to sense, whether or not a block of theirs is here."""
        latest = {status.mote: status.numbers for status in self.statuses}
        return {mote for mote, place in self.places.items() if place.source} | {
            mote
            for mote, numbers in latest.items()
            if numbers.get("source") and 0 < numbers.get("oldest_epoch", 0) < self.span()[1]
        }

    def epochs(
        self, motes: Collection[int] | None = None, first: int = 0
    ) -> Iterator[tuple[int, list[Record]]]:
        """Each epoch from `first` on, with the records that touch it."""
        query = "SELECT epoch, mote, body FROM records WHERE epoch >= ? ORDER BY epoch"
        rows = self._db.execute(query, (first,))
        wanted = (row for row in rows if motes is None or row[1] in motes)
        for epoch, group in groupby(wanted, key=lambda row: row[0]):
            yield epoch, _records(row[2] for row in group)

    def records(self, epoch: int) -> list[Record]:
        rows = self._db.execute("SELECT body FROM records WHERE epoch = ?", (epoch,))
        return _records(body for (body,) in rows)

    def symbols(self, record: Record) -> Iterator[Symbol]:
        return record.symbols(self.network, self.rosters)

    def equations(self, epoch: int) -> list[Symbol]:
        """All that motes hold of an epoch's coded blocks, late copies included."""
        symbols: list[Symbol] = []
        for record in self.records(epoch):
            symbols += self.symbols(record)
            if isinstance(record, CopiesRecord):
                wholes = (w for w in record.whole_blocks() if (w.epoch, w.part) == (epoch, 0))
                symbols += (unmixed(record.mote, whole.source, whole.block) for whole in wholes)
        return symbols

    def decode(self, epoch: int, records: list[Record] | None = None) -> DecodedEpoch:
        """It is solved once, and again only when a record is added. `records` are the epoch's."""
        row = self._db.execute("SELECT decoded FROM solved WHERE epoch = ?", (epoch,)).fetchone()
        if row:
            decoded: DecodedEpoch = pickle.loads(row[0])
            return decoded
        decoded = decode_epoch(self.network, epoch, records or self.records(epoch), self.rosters)
        with _scratch_space():
            row = (epoch, bool(decoded.unresolved), pickle.dumps(decoded))
            self._db.execute("INSERT INTO solved VALUES (?, ?, ?)", row)
        self._solved = True
        return decoded

    def span(self) -> tuple[int, int]:
        """The first and the last epoch; 0 and 0 if there is none."""
        first, last = (
            self._db.execute(f"SELECT {end}(epoch) FROM records WHERE epoch >= 0").fetchone()[0]
            for end in ("MIN", "MAX")
        )
        return first or 0, last or 0

    def holdings(self) -> dict[int, tuple[int, int, int, int]]:
        """By mote: its first and last epoch, and how many symbol records and own blocks."""
        rows = self._db.execute(
            f"SELECT mote, MIN(epoch), MAX(epoch), SUM(kind IN ({SYMBOLS}, {STORED})), SUM(own)"
            " FROM records WHERE epoch >= 0 GROUP BY mote"
        )
        return {mote: tuple(rest) for mote, *rest in rows}

    def epochs_of(self, mote: int) -> set[int]:
        """Those for which this mote's symbols are here."""
        query = f"SELECT epoch FROM records WHERE mote = ? AND kind IN ({SYMBOLS}, {STORED})"
        return {epoch for (epoch,) in self._db.execute(query, (mote,))}

    def timeline(self, progress: Progress = no_progress) -> Timeline:
        """From all that is here. It takes a pass over every block of format 2."""
        return self._look(progress)[0]

    def columns(self, progress: Progress = no_progress) -> Columns:
        return self._look(progress)[1]

    def reader(self, progress: Progress = no_progress) -> Reader:
        return Reader(self.network, *self._look(progress))

    def _insert(self, record: Record, body: bytes) -> bool:
        kind = _KINDS.get(type(record), TIE)
        own = kind == OWN or (isinstance(record, StoredRecord) and bool(record.own))
        epochs = epochs_touched(record)
        query = "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?)"
        for epoch in epochs or [_NO_EPOCH]:
            if not self._db.execute(query, (epoch, record.mote, kind, body, own)).rowcount:
                return False
        self._formats.add(1 if kind < STORED else 2)
        self._forget(epochs)
        return True

    def _forget(self, epochs: Iterable[int]) -> None:
        """What these epochs give may have changed."""
        for epoch in epochs:
            if self._solved:
                self._db.execute("DELETE FROM solved WHERE epoch = ?", (epoch,))
            if self._unsurveyed is None or epoch < self._unsurveyed:
                self._unsurveyed = epoch

    def _look(self, progress: Progress) -> tuple[Timeline, Columns]:
        def witnesses(epoch: int) -> int:
            query = f"SELECT COUNT(*) FROM records WHERE epoch = ? AND kind = {SYMBOLS}"
            return int(self._db.execute(query, (epoch,)).fetchone()[0])

        if self._outlook is None:
            survey, self._survey = self._survey, None  # none, if this is interrupted
            if survey is None or not self._go_on(survey, self._unsurveyed, progress):
                survey = Survey(self.network, self._evidence)
                self._go_on(survey, 0, progress)
            self._survey, self._unsurveyed = survey, None
            for record in sorted(self._ties):
                self._evidence.add_tie(record.mote, _tie(record, self.network.epoch_ms))
            self._ties.clear()
            timeline = Timeline(self.network, self._evidence, witnesses)
            self._outlook = timeline, Columns(self.network, survey.names)
        return self._outlook

    def _go_on(self, survey: Survey, first: int | None, progress: Progress) -> bool:
        """Survey the epochs from `first` on. False if the survey has already gone past them."""
        if first is None or not self.has_format(2):
            return True
        query = f"SELECT DISTINCT epoch FROM records WHERE epoch >= ? AND kind >= {STORED}"
        epochs = sorted(epoch for (epoch,) in self._db.execute(query, (first,)))
        for done, epoch in enumerate(epochs):
            progress(done, len(epochs), "solving")
            if not survey.take(epoch, self.decode(epoch).found):
                return False
        return True


def _tie(record: TieRecord, epoch_ms: int) -> Tie:
    from_ms = record.from_epoch * epoch_ms + record.from_ms
    to_ms = record.to_epoch * epoch_ms + record.to_ms
    return Tie(record.how, record.era, from_ms, record.new_era, to_ms, record.error_ms)


def _records(bodies: Iterable[bytes]) -> list[Record]:
    return [entry for entry in map(parse_entry, bodies) if isinstance(entry, Record)]
