"""The frames that serve a laptop, and where their items stand. gateway.cddl names them."""

from ltcds_protocol.compat import const

RELAY = const(5)
CALL = const(6)
HERE = const(7)

# By kind from RELAY on, as in `frames.py`.
GATEWAY_SHAPES = (0b1_00000_000000011_1, 0b1_00000_0_1, 0b1_00000_00_1)
GATEWAY_ITEMS = b"\x0f\x07\x08"
GATEWAY_ADDRESSED = const(0x80)  # a bit for each kind that only the mote in HOP_TO need look at

RELAY_HOP = const(7)
RELAY_TICKET = const(8)
RELAY_OPERATION = const(9)
RELAY_A = const(10)
RELAY_B = const(11)
RELAY_ROUTE = const(12)
RELAY_DATA = const(13)

CALL_ANSWER = const(5)

HERE_SERIAL = const(6)
