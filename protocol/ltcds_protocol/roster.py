"""The list of the sources in a symbol: ascending ids, as runs.

A run is two numbers: how many ids were skipped before it, and its length less one. A number is
seven bits a byte, low ones first, with the top bit set on all but its last byte.
"""

from binascii import crc32

from ltcds_protocol.compat import const

ROSTER_EVERY = const(16)  # epochs; a record between these may give the list by its id alone
SHORT_ROSTER_BYTES = const(4)  # no longer than its id, so always spelt out


def pack_roster(ids: list[int]) -> bytes:
    numbers: list[int] = []
    expected = 0
    for mote in ids:
        if numbers and mote == expected:
            numbers[-1] += 1
        else:
            numbers += [mote - expected, 0]
        expected = mote + 1
    packed = bytearray()
    for number in numbers:
        while number > 0x7F:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def roster_id(packed: bytes) -> int:
    return crc32(packed) & 0x3FFFFFFF or 1
