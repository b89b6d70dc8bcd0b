"""Lists of mote ids as they travel and as motes keep them: two bytes each, big-endian."""

from ltcds_protocol.cbor import BYTES, close_bytes, put
from ltcds_protocol.compat import const

EVERYONE = const(0x10000)  # one past the highest id
_IDS_PER_PAGE = const(96)  # what a frame holds beside its header and its tag

_needle = bytearray(2)


def put_id(buffer: bytearray, mote: int) -> None:
    buffer.append(mote >> 8)
    buffer.append(mote & 0xFF)


def id_at(data: bytes | bytearray, at: int) -> int:
    return data[at] << 8 | data[at + 1]


def find_id(data: bytes | bytearray, start: int, end: int, mote: int) -> int:
    """The place of `mote` in the list from `start` to `end`, or -1."""
    _needle[0] = mote >> 8
    _needle[1] = mote & 0xFF
    at = data.find(_needle, start, end)
    while at >= 0 and (at - start) & 1:
        at = data.find(_needle, at + 1, end)
    return (at - start) >> 1 if at >= 0 else -1


def put_range(frame: bytearray, ids: bytearray, first: int) -> int:
    """Append a range of ids from `first` that holds no more of `ids` than fit. Return its last."""
    last = 0xFFFF
    while len(ids) > 2 * _IDS_PER_PAGE:
        count = 0
        for at in range(0, len(ids), 2):
            count += first <= id_at(ids, at) <= last
        if count <= _IDS_PER_PAGE:
            break
        last = (first + last) >> 1
    put(frame, first)
    put(frame, last)
    return last


def put_ids(
    frame: bytearray, ids: bytearray, first: int, last: int, states: bytearray, state: int
) -> None:
    """Append a byte string of those `ids` that are in the range and in that state."""
    put(frame, 24, BYTES)
    start = len(frame)
    for index in range(len(ids) >> 1):
        mote = id_at(ids, 2 * index)
        if states[index] == state and first <= mote <= last:
            put_id(frame, mote)
    close_bytes(frame, start)
