"""A network's description: all that it takes to read its blocks. It never holds the key."""

from dataclasses import dataclass
from typing import Any

import cbor2

from ltcds_host.common.errors import InputError
from ltcds_protocol.cbor import MAX_UINT

MAX_MOTE_ID = 0xFFFF
MAX_FIELDS = 32
MAX_NAME_CHARS = 64
BLOCK_BYTES = range(32, 193)  # the largest still fits in a walk's frame
EPOCH_MS = range(1_000, 86_400_001)


@dataclass(frozen=True)
class Network:
    id: int
    name: str
    fields: tuple[str, ...]
    block_bytes: int
    epoch_ms: int
    drift_ppm: int
    nap_ms: int

    def to_cbor(self) -> bytes:
        return cbor2.dumps(self.to_items())

    def to_items(self) -> list[object]:
        return [
            self.id,
            self.name,
            list(self.fields),
            self.block_bytes,
            self.epoch_ms,
            self.drift_ppm,
            self.nap_ms,
        ]

    @classmethod
    def from_items(cls, items: Any) -> "Network":
        """The inverse of `to_items`. Later versions may add items at the end."""
        match items:
            case [int(id_), str(name), [*fields], int(size), int(epoch), int(drift), int(nap), *_]:
                if (
                    all(0 <= number <= MAX_UINT for number in (id_, drift, nap))
                    and size in BLOCK_BYTES
                    and epoch in EPOCH_MS
                    and 1 <= len(fields) <= MAX_FIELDS
                    and all(isinstance(field, str) for field in fields)
                ):
                    return cls(id_, name, tuple(fields), size, epoch, drift, nap)
        raise InputError("the network's description is malformed")
