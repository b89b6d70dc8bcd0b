"""What the user calls a mote, and where it stands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cbor2

from ltcds_host.archive.network import MAX_MOTE_ID
from ltcds_host.common.text import printable

SITE = 19  # its kind of entry


@dataclass(frozen=True)
class Site:
    """An archive may hold several for one mote. The newest replaces the others whole."""

    mote: int
    name: str | None = None
    position: tuple[float, float] | None = None
    degrees: bool = False  # the position is longitude and latitude, and not metres
    noted_ms: int = 0  # when the laptop was told, in UTC

    def to_cbor(self) -> bytes:
        position = self.position and [float(number) for number in self.position]
        return cbor2.dumps([2, SITE, self.mote, self.name, position, self.degrees, self.noted_ms])

    @classmethod
    def from_items(cls, items: list[Any]) -> "Site | None":
        """From the items after the version and the kind; None if they make no sense."""
        match items:
            case [int(mote), str() | None as name, position, bool(degrees), int(noted_ms), *_]:
                if not 0 <= mote <= MAX_MOTE_ID:
                    return None
                match position:
                    case None:
                        return cls(mote, name, None, degrees, noted_ms)
                    case [float(x), float(y)] if abs(x) + abs(y) < 1e12:
                        return cls(mote, name, (x, y), degrees, noted_ms)
        return None


def label(sites: Mapping[int, Site], mote: int) -> str:
    """`7 (north hedge)`, or `7` for a mote without a name."""
    name = sites[mote].name if mote in sites else None
    return f"{mote} ({printable(name)})" if name else f"{mote}"
