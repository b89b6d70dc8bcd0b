"""Measures, from the symbols that emulated motes stored, how many of them it takes to decode.

Sources' own copies are left out unless asked for, as in the paper. Only coefficients are looked
at; that the payloads match them is the decoder's business, and its tests'.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from ltcds_host.archive.entries import SymbolsRecord
from ltcds_host.decode.algebra import Matrix, owners_needed
from ltcds_host.emulator.field import Field


class Stored:
    """What each surviving mote holds for one epoch, with a column for each true source."""

    def __init__(self, field: Field, epoch: int, own_copies: bool = False) -> None:
        self.k = len(field.sources)
        self.rows: dict[int, Matrix] = {}
        self._seen = 0
        for mote in field.survivors:
            rows = [np.zeros((0, self.k), np.uint8)]
            for record in field.records(mote):
                if isinstance(record, SymbolsRecord) and record.epoch == epoch:
                    self._seen += len(record.seen) // 2
                elif not own_copies or record.epoch != epoch:
                    continue
                for symbol in record.symbols(field.network):
                    row = np.zeros((1, self.k), np.uint8)
                    row[0, np.searchsorted(field.sources, symbol.sources)] = symbol.coefficients
                    rows.append(row)
            self.rows[mote.place] = np.vstack(rows)
        self.motes = list(self.rows)
        self._binary = field.settings.code != "gf256"
        self._masks = {
            place: [int.from_bytes(np.packbits(row > 0).tobytes()) for row in rows]
            for place, rows in self.rows.items()
        }

    @property
    def reach(self) -> float:
        """The share of (mote, source) pairs in which the block came by."""
        return self._seen / (len(self.motes) * self.k)

    def degrees(self) -> list[int]:
        return [mask.bit_count() for masks in self._masks.values() for mask in masks]

    def needed(self, order: Sequence[int]) -> int:
        """How many of these motes, taken in order, elimination needs. One too many if all fail."""
        if not self._binary:
            return owners_needed([self.rows[place] for place in order]) or len(self.motes) + 1
        basis: dict[int, int] = {}
        for count, place in enumerate(order, 1):
            for mask in self._masks[place]:
                while mask and (pivot := basis.get(mask.bit_length())):
                    mask ^= pivot
                if mask:
                    basis[mask.bit_length()] = mask
            if len(basis) == self.k:
                return count
        return len(self.motes) + 1

    def needed_to_peel(self, order: Sequence[int]) -> int:
        """The same for the paper's decoder."""
        solved = 0
        waiting: list[int] = []
        for count, place in enumerate(order, 1):
            fresh = [mask & ~solved for mask in self._masks[place]]
            waiting += fresh
            while singles := [mask for mask in fresh if mask.bit_count() == 1]:
                for single in singles:
                    solved |= single
                fresh = waiting = [mask & ~solved for mask in waiting if mask & ~solved]
            if solved.bit_count() == self.k:
                return count
        return len(self.motes) + 1

    def random_orders(self, trials: int, rng: Random) -> list[list[int]]:
        return [rng.sample(self.motes, len(self.motes)) for _ in range(trials)]
