"""The kinds of radio frame, their shapes, and where their items stand."""

from ltcds_protocol.compat import const
from ltcds_protocol.relays import GATEWAY_ITEMS, GATEWAY_SHAPES

FRAME_VERSION = const(1)
MAX_FRAME_BYTES = const(250)  # the most that ESP-NOW v1 carries
TAG_BYTES = const(8)

BEACON = const(0)
ACK = const(1)
WALK = const(2)
BLOCKS = const(3)
SUMMARY = const(4)

# By kind, what `Reader.parse` must return: a 1, the header, the body, the tag.
SHAPES = (
    0b1_00000_0000000011_1,
    0b1_00000_00_1,
    0b1_00000_000000001_1,
    0b1_00000_11_1,
    0b1_00000_001_1,
) + GATEWAY_SHAPES
ITEMS = b"\x10\x08\x0f\x08\x09" + GATEWAY_ITEMS

# Where items stand: first in every frame, then by kind, under their names in ltcds.cddl.
FRAME_KIND = const(2)
FRAME_SENDER = const(3)
FRAME_EPOCH = const(4)

# A frame for one mote names it next. A hop, which is acknowledged, is also numbered.
HOP_TO = const(5)
HOP_SEQUENCE = const(6)

BEACON_OFFSET_MS = const(5)
BEACON_ERA = const(6)
BEACON_ECHO = const(7)
BEACON_STANDING = const(8)
BEACON_SERIAL = const(9)
BEACON_ROUND = const(10)
BEACON_FIRST_ID = const(11)
BEACON_LAST_ID = const(12)
BEACON_TWO_WAY = const(13)
BEACON_HEARD = const(14)

ACK_SEQUENCE_AND_FULL = const(6)

WALK_ORIGIN = const(7)
WALK_ROLE = const(8)
WALK_HOPS = const(9)
WALK_AGE = const(10)
WALK_LIFE = const(11)
WALK_WEIGHT = const(12)
WALK_BLOCK_AND_MEMBERS = const(13)

BLOCKS_SOURCES = const(5)
BLOCKS_PAYLOADS = const(6)

SUMMARY_FIRST_ID = const(5)
SUMMARY_LAST_ID = const(6)
SUMMARY_SOURCES = const(7)
