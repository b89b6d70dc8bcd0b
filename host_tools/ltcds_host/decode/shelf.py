"""Records, merged and sorted by epoch on disk, so that memory does not grow with them."""

import pickle
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any

from ltcds_host.archive.entries import OwnBlock, Record, SymbolsRecord, epochs_touched, parse_entry
from ltcds_host.archive.records import CopiesRecord, StoredRecord
from ltcds_host.common.errors import LtcdsError

SYMBOLS, OWN, STORED, COPIES, TIE = range(5)  # the kinds of row
_KINDS = {SymbolsRecord: SYMBOLS, OwnBlock: OWN, StoredRecord: STORED, CopiesRecord: COPIES}
_NO_EPOCH = -1  # where a record stands that holds no block

# A record stands once in each epoch that it touches.
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE records (epoch, mote, kind, body, own, PRIMARY KEY (epoch, mote, kind, body))
    WITHOUT ROWID;
"""


@contextmanager
def scratch_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise LtcdsError(f"cannot sort the records in the temporary folder: {error}.") from None


class Results:
    """What has been worked out, by epoch. The pickles never leave this process's own file."""

    def __init__(self, db: sqlite3.Connection, table: str) -> None:
        self._db = db
        self._table = table
        db.execute(f"CREATE TABLE {table} (epoch INTEGER PRIMARY KEY, result)")

    def get(self, epoch: int) -> Any:
        query = f"SELECT result FROM {self._table} WHERE epoch = ?"
        row = self._db.execute(query, (epoch,)).fetchone()
        return pickle.loads(row[0]) if row else None

    def put(self, epoch: int, result: object) -> None:
        with scratch_space():
            self._db.execute(
                f"REPLACE INTO {self._table} VALUES (?, ?)", (epoch, pickle.dumps(result))
            )

    def drop(self, epoch: int) -> None:
        self._db.execute(f"DELETE FROM {self._table} WHERE epoch = ?", (epoch,))


class Shelf:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)  # a file that deletes itself
        self._db.executescript(_SCHEMA)
        self._formats: set[int] = set()

    def __del__(self) -> None:
        self._db.close()

    def has_format(self, number: int) -> bool:
        return number in self._formats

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

    def _shelve(self, record: Record, body: bytes) -> bool:
        """Return whether it was not here yet."""
        kind = _KINDS.get(type(record), TIE)
        own = kind == OWN or (isinstance(record, StoredRecord) and bool(record.own))
        query = "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?)"
        for epoch in epochs_touched(record) or [_NO_EPOCH]:
            if not self._db.execute(query, (epoch, record.mote, kind, body, own)).rowcount:
                return False
        self._formats.add(1 if kind < STORED else 2)
        return True

    def _format_1_witnesses(self, epoch: int) -> int:
        query = f"SELECT COUNT(*) FROM records WHERE epoch = ? AND kind = {SYMBOLS}"
        return int(self._db.execute(query, (epoch,)).fetchone()[0])

    def _format_2_epochs(self, first: int) -> list[int]:
        query = f"SELECT DISTINCT epoch FROM records WHERE epoch >= ? AND kind >= {STORED}"
        return sorted(epoch for (epoch,) in self._db.execute(query, (first,)))


def _records(bodies: Iterable[bytes]) -> list[Record]:
    return [entry for entry in map(parse_entry, bodies) if isinstance(entry, Record)]
