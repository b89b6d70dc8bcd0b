"""What the user says afterwards of a laptop's clock."""

from dataclasses import dataclass
from typing import Any

import cbor2

CORRECTION = 24  # its kind of entry
MAX_SHIFT_MS = 1 << 46
MAX_STAMPS = 1000  # keeps an entry under the archive's limit


@dataclass(frozen=True)
class Correction:
    """Of several that name one stamp, that with the highest serial holds."""

    serial: int  # not a date, for the laptop's clock is the thing in doubt
    shift_ms: int | None  # to add to the laptop's time; None discards it
    stamps: tuple[int, ...]  # the `utc_ms` of the statuses that it is about

    def to_cbor(self) -> bytes:
        return cbor2.dumps([2, CORRECTION, self.serial, self.shift_ms, self.stamps])

    @classmethod
    def from_items(cls, items: list[Any]) -> "Correction | None":
        """From the items after the version and the kind; None if they make no sense."""
        match items:
            case [int(serial), int() | None as shift_ms, [*stamps], *_]:
                if abs(shift_ms or 0) < MAX_SHIFT_MS and all(type(s) is int for s in stamps):
                    return cls(serial, shift_ms, tuple(stamps))
        return None
