"""Records, on flash and in archives: a CBOR body in an envelope that can be found after damage.

The envelope is the CBOR array [body, crc32(body)] with heads of fixed width.
"""

from binascii import crc32
from struct import pack

from ltcds_protocol.compat import const

RECORD_VERSION = const(1)

OWN = const(0)  # the kinds of record
SYMBOLS = const(1)
CHECKPOINT = const(2)

# What `Reader.parse` gives for each, and where items stand, under their names in ltcds.cddl.
OWN_SHAPE = const(0b1_0000_1)
SYMBOLS_SHAPE = const(0b1_0000_000000_111)
CHECKPOINT_SHAPE = const(0b1_0000_0000000000_11_0)

RECORD_KIND = const(1)
RECORD_MOTE = const(2)
RECORD_EPOCH = const(3)

OWN_BLOCK = const(4)

SYMBOLS_GF256 = const(4)
SYMBOLS_OVERFLOWED = const(5)
SYMBOLS_ERA = const(6)
SYMBOLS_EARLIER_ERA = const(7)
SYMBOLS_JUMP_EPOCHS = const(8)
SYMBOLS_JUMP_MS = const(9)
SYMBOLS_SEEN = const(10)
SYMBOLS_MASKS = const(11)
SYMBOLS_PAYLOADS = const(12)

CHECKPOINT_SEQUENCE = const(4)
CHECKPOINT_OFFSET_MS = const(5)
CHECKPOINT_BOOTS = const(6)
CHECKPOINT_EVICTIONS = const(7)
CHECKPOINT_N = const(8)
CHECKPOINT_K = const(9)
CHECKPOINT_SEALED = const(10)
CHECKPOINT_OPEN_MS = const(11)
CHECKPOINT_SAMPLES = const(12)
CHECKPOINT_NIBBLES = const(13)
CHECKPOINT_BLOCK = const(14)
CHECKPOINT_PARTIAL = const(15)
CHECKPOINT_ERA = const(16)

SYNC = b"\x82\x59"
HEAD_BYTES = const(4)
ENVELOPE_BYTES = const(9)
MAX_MOTE_RECORD_BYTES = const(3072)  # above any that the settings allow


def wrap(body: bytes | bytearray) -> bytes:
    return SYNC + pack(">H", len(body)) + body + pack(">BI", 0x1A, crc32(body))


def claimed_size(data: bytes, at: int = 0) -> int:
    """The size that a record starting at `at` says it has, or 0 if none starts there."""
    if len(data) < at + HEAD_BYTES or data[at : at + 2] != SYNC:
        return 0
    return (data[at + 2] << 8 | data[at + 3]) + ENVELOPE_BYTES


def unwrap(record: bytes) -> bytes | None:
    """The body of exactly one record, or None if it is damaged."""
    body = record[HEAD_BYTES : HEAD_BYTES - ENVELOPE_BYTES]
    return body if len(body) <= 0xFFFF and wrap(body) == record else None
