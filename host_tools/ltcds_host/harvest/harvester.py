"""Visits motes, nearest first, and takes from each only what the archive lacks."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ltcds_host.archive.entries import MoteStatus, Record, parse_entry
from ltcds_host.archive.envelopes import Scanner
from ltcds_host.archive.file import ArchiveWriter, same_network
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.common.text import listed
from ltcds_host.decode.index import Index
from ltcds_host.harvest.ledger import WITNESSES, Ledger
from ltcds_host.harvest.remote import Remote, UnreachableError
from ltcds_protocol.lines import READ, SEEK
from ltcds_protocol.records import MAX_MOTE_RECORD_BYTES
from ltcds_protocol.status import PHASES

MAX_EPOCHS_HELD = 200_000  # more than the largest flash can hold


@dataclass
class Harvest:
    """What a harvest came to."""

    motes: list[int] = field(default_factory=list)
    """Those that answered, in the order visited."""
    records: int = 0
    """How many were added to the archive."""
    epochs: int = 0
    """How many the archive now has whole."""
    incomplete: list[int] = field(default_factory=list)
    """The epochs in which some block is known to be missing."""
    messages: list[str] = field(default_factory=list)


class Harvester:
    def __init__(self, remote: Remote, out: Path, progress: Progress = no_progress) -> None:
        self._remote = remote
        self._out = out
        self._progress = progress
        self._index = Index()
        if out.is_file() and out.stat().st_size:
            self._index = Index.of([out], progress, remote.network)
            same_network(self._index.network, remote.network, f"{out} and {remote.link.name}")
        self._index.network = remote.network
        self._ledger = Ledger(self._index, progress)
        self._result = Harvest(messages=list(self._index.damage))
        self._started = remote.link.seconds()
        self._first = 0  # earlier epochs have been evicted
        self._last = 0  # later ones were not finished when the harvest began

    def run(self, everyone: bool = False) -> Harvest:
        unreachable = []
        with ArchiveWriter(self._out, self._remote.network) as writer:
            for mote in self._remote.motes():
                try:
                    self._visit(mote, writer, everyone)
                except UnreachableError:
                    unreachable.append(mote)
                if not everyone and self._has_everything():
                    break
        return self._conclude(unreachable)

    def _visit(self, mote: int, writer: ArchiveWriter, everything: bool) -> None:
        self._show(mote)
        status = self._remote.status(mote)
        writer.add(status.to_cbor())
        self._result.motes.append(mote)
        self._take_note(status)
        numbers = status.numbers
        last = min(self._last, numbers["epoch"])
        held = range(max(1, numbers["oldest_epoch"], last - MAX_EPOCHS_HELD), last + 1)
        known = self._index.epochs_of(mote)
        if not everything:
            known |= self._ledger.settled()
            if numbers["source"]:  # it may have been logging out of everyone's hearing
                known -= set(range(self._ledger.last_seen.get(mote, 0) + 1, last + 1))
        fresh = set()
        try:
            for record, body in self._fetch(mote, [epoch for epoch in held if epoch not in known]):
                if self._index.add(record, body):
                    writer.add(body)
                    fresh.add(record.epoch)
                    self._result.records += 1
                    self._show(mote)
        finally:
            self._ledger.update(sorted(fresh))

    def _take_note(self, status: MoteStatus) -> None:
        numbers = status.numbers
        epoch_ms = self._remote.network.epoch_ms
        if status.mote == self._remote.gateway:
            self._last = numbers["epoch"] - (numbers["phase"] == PHASES.index("spread"))
        # A clock that is well ahead of the gateway's has finished epochs that it has not.
        elapsed_ms = round((self._remote.link.seconds() - self._started) * 1000)
        self._last = max(self._last, numbers["epoch"] - 2 - elapsed_ms // epoch_ms)
        if numbers["evictions"]:
            self._first = min(self._first or numbers["oldest_epoch"], numbers["oldest_epoch"])
        if numbers["twins"]:
            self._remote.serials[status.mote].add(-1)

    def _fetch(self, mote: int, wanted: list[int]) -> Iterator[tuple[Record, bytes]]:
        """Read the log from the first wanted epoch on, and seek again past what is not wanted."""
        at = 0
        while at < len(wanted):
            sought = at
            for record, body in self._read_log(mote, wanted[sought]):
                at = max(at, bisect_left(wanted, record.epoch))
                if at < len(wanted) and wanted[at] == record.epoch:
                    yield record, body
                elif at > sought:
                    break
            else:
                return

    def _read_log(self, mote: int, epoch: int) -> Iterator[tuple[Record, bytes]]:
        scanner = Scanner(MAX_MOTE_RECORD_BYTES)
        answer = self._remote.ask(mote, SEEK, epoch)
        while True:
            for body in scanner.feed(answer.data, last=not answer.data):
                if isinstance(record := parse_entry(body), Record):
                    yield record, body
            if not answer.data:
                return
            answer = self._remote.ask(mote, READ, answer.a, answer.b + len(answer.data))

    def _has_everything(self) -> bool:
        ledger = self._ledger
        # A source that has gone quiet may be dead, or may hold readings that nobody else has.
        quiet = {source for source, epoch in ledger.last_seen.items() if epoch < self._last}
        return (
            ledger.is_whole(self._first, self._last)
            and quiet <= set(self._result.motes)
            and (self._last in ledger.complete or len(self._result.motes) >= WITNESSES)
        )

    def _show(self, mote: int) -> None:
        whole, lacking = len(self._ledger.complete), len(self._ledger.lacking)
        note = (
            f"mote {mote}; {self._result.records} records; {whole} epochs whole, {lacking} not yet"
        )
        self._progress(whole, max(1, whole + lacking), note)

    def _conclude(self, unreachable: list[int]) -> Harvest:
        result = self._result
        incomplete = self._ledger.lacking | self._ledger.foretold(self._index.span()[0])
        result.incomplete = sorted(incomplete)
        result.epochs = len(self._ledger.complete - incomplete)
        if unreachable:
            result.messages.append(f"{listed('mote', unreachable)} stopped answering.")
        if self._first:
            result.messages.append(
                f"motes have run out of flash and dropped what came before epoch {self._first}."
            )
        result.messages += [
            f"two motes share the id {mote}. Deploy one again."
            for mote, serials in sorted(self._remote.serials.items())
            if len(serials) > 1
        ]
        if self._remote.link.noise:
            result.messages.append(f"dropped {self._remote.link.noise} lines of serial noise.")
        if incomplete:
            result.messages.append(
                f"{listed('epoch', incomplete)} still lack blocks after every mote within reach."
                " Plug into a mote elsewhere and harvest into the same archive."
            )
        return result
