"""Format 1's block: a header, samples as decimal text at four bits a character, a check.

Format 2's is in packing.py. `layout_id` serves both.
"""

from hashlib import sha256
from struct import pack

from ltcds_protocol.compat import const

HEADER = ">IHh"  # doubtful (1 bit), samples (7), era (24); epochs since the last block; opened
HEADER_BYTES = const(8)
CHECK_BYTES = const(8)
STAMP_NIBBLES = const(4)
ALPHABET = "0123456789.-+eE,"  # a character's place is its nibble; a comma ends each value


def tick_ms(epoch_ms: int) -> int:
    """The unit of a block's times."""
    return (epoch_ms + 3999) // 4000


def check(network: int, source: int, epoch: int, block: bytes | bytearray) -> bytes:
    """What the last bytes of `block` must be."""
    digest = sha256(pack(">IHI", network, source, epoch) + block[:-CHECK_BYTES]).digest()
    return digest[:CHECK_BYTES]


def layout_id(fields: "list[str] | tuple[str, ...]") -> int:
    """Names a mote's own list of fields: 24 bits, never 0."""
    return int.from_bytes(sha256("\n".join(fields).encode()).digest()[:3], "big") or 1
