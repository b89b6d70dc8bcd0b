"""Records, on flash and in archives: a CBOR body in an envelope that can be found after damage.

The envelope is the CBOR array [body, crc32(body)] with heads of fixed width.
"""

from binascii import crc32
from struct import pack

from ltcds_protocol.compat import const

RECORD_VERSION_1 = const(1)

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

# Format 2. The kinds above are format 1's, which motes no longer write.
RECORD_VERSION_2 = const(2)
STORED = const(3)
COPIES = const(4)
TIE = const(5)
STATE = const(6)

STORED_SHAPE = const(0b1_0000_00_1111)
COPIES_SHAPE = const(0b1_0000_0_1)
TIE_SHAPE = const(0b1_0000_00000000)
STATE_SHAPE = const(0b1_0000_000000000000000_1111)

STORED_CODE = const(4)
STORED_ROSTER_ID = const(5)
STORED_ROSTER = const(6)
STORED_MASKS = const(7)
STORED_OWN = const(8)
STORED_PAYLOADS = const(9)

COPIES_SOURCE = const(4)
COPIES_PARCEL = const(5)

TIE_HOW = const(4)
TIE_ERA = const(5)
TIE_FROM_EPOCH = const(6)
TIE_FROM_MS = const(7)
TIE_NEW_ERA = const(8)
TIE_TO_EPOCH = const(9)
TIE_TO_MS = const(10)
TIE_ERROR_MS = const(11)

STATE_SEQUENCE = const(4)
STATE_OFFSET_MS = const(5)
STATE_BOOTS = const(6)
STATE_EVICTIONS = const(7)
STATE_N = const(8)
STATE_K = const(9)
STATE_SEALED = const(10)
STATE_PART = const(11)
STATE_BASE = const(12)
STATE_LAYOUT = const(13)
STATE_ERA = const(14)
STATE_RATE = const(15)
STATE_SILENT_AND_PAUSED = const(16)
STATE_HANGS = const(17)
STATE_SKIPS = const(18)
STATE_OPEN = const(19)
STATE_OWN = const(20)
STATE_PARTIAL = const(21)
STATE_BACKLOG = const(22)

# A stored record's `code` is the network's symbols less one, times 8, plus any of these.
CODE_GF256 = const(1)
CODE_ONE_FEWER = const(2)  # the mote's own block stands in for a symbol
CODE_OVERFLOWED = const(4)  # it saw more sources than it could list

PARCEL_HEAD = ">IB"  # before each block of a parcel: its epoch and its length
PARCEL_HEAD_BYTES = const(5)

SYNC = b"\x82\x59"
HEAD_BYTES = const(4)
ENVELOPE_BYTES = const(9)
MAX_MOTE_RECORD_BYTES = const(3584)  # above any that the settings allow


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
