"""Keeps account, as records arrive, of what the archive still lacks."""

from collections import defaultdict
from collections.abc import Iterable

from ltcds_host.common.progress import Progress
from ltcds_host.decode.epoch import decode_epoch
from ltcds_host.decode.index import Index
from ltcds_host.decode.samples import unpack_block

# One mote may have rebooted or been cut off, and so have missed a source altogether.
WITNESSES = 3


class Ledger:
    def __init__(self, index: Index, progress: Progress) -> None:
        self.complete: set[int] = set()  # epochs in which every block heard of was recovered
        self.lacking: set[int] = set()
        self.last_seen: dict[int, int] = {}  # by source, the last epoch that names it
        self._index = index
        self._doubtful: set[int] = set()
        self._recovered: defaultdict[int, set[int]] = defaultdict(set)  # epochs, by source
        self._foretold: defaultdict[int, set[int]] = defaultdict(set)  # by later blocks
        first, last = index.span()
        for epoch, _ in index.epochs():
            progress(epoch - first, last - first, "checking the archive")
            self.update([epoch])

    def update(self, epochs: Iterable[int]) -> None:
        network = self._index.network
        for epoch in epochs:
            decoded = decode_epoch(network, epoch, self._index.records(epoch))
            for source in decoded.sources:
                self.last_seen[source] = max(epoch, self.last_seen.get(source, 0))
            for source, blocks in decoded.blocks.items():
                self._recovered[source].add(epoch)
                self._foretold[source].discard(epoch)
                previous = unpack_block(network, epoch, blocks[0]).previous_epoch
                if previous and previous not in self._recovered[source]:
                    self._foretold[source].add(previous)
            for group in (self.complete, self.lacking, self._doubtful):
                group.discard(epoch)
            (self.lacking if decoded.missing else self.complete).add(epoch)
            if decoded.overflowed or decoded.witnesses < WITNESSES:
                self._doubtful.add(epoch)

    def foretold(self, first: int) -> set[int]:
        """Epochs from `first` on in which a source says it made a block that is not recovered."""
        return {epoch for epochs in self._foretold.values() for epoch in epochs if epoch >= first}

    def settled(self) -> set[int]:
        """The epochs of which no further mote need be asked."""
        return self.complete - self._doubtful - self.foretold(0)

    def is_whole(self, first: int, last: int) -> bool:
        """Whether nothing from epoch `first` to `last` is known to be missing or in doubt."""
        open_epochs = self.lacking | self._doubtful | self.foretold(first)
        return not any(first <= epoch <= last for epoch in open_epochs)
