"""The board's end of a serial line at 115,200 baud, which carries both ways at once."""

from math import ceil

from ltcds_host.emulator.boards import INPUT_BYTES, OUTPUT_BYTES

BYTE_MS = 10 / 115.2
LONGEST_LINE_BYTES = 4096  # the end of a longer one is what counts, as on a board


class Cable:
    def __init__(self) -> None:
        self.output = bytearray()  # written by the mote, and not yet read by a laptop
        self.unread = bytearray()  # arrived, and not yet read by the mote
        self.overruns = 0  # bytes that found the mote's buffer full
        self._line = bytearray()
        self._written_until = 0.0  # when the last of `output` will have arrived

    def write(self, data: bytes, now: float) -> float:
        """Start sending `data`. Return when the mote's processor is free again."""
        self.output += data
        self._written_until = max(self._written_until, now) + len(data) * BYTE_MS
        return max(now, self._written_until - OUTPUT_BYTES * BYTE_MS)

    def arrived(self, now: float) -> int:
        """How much of `output` has reached the laptop."""
        under_way = ceil((self._written_until - now) / BYTE_MS - 1e-6)
        return max(0, len(self.output) - max(0, under_way))

    def put(self, data: bytes) -> None:
        room = max(0, INPUT_BYTES - len(self.unread))
        self.unread += data[:room]
        self.overruns += len(data[room:])

    def read_line(self) -> bytes:
        """Read on to the end of a line, and return it; nothing if it has not all come."""
        unread = self.unread if self._line else self.unread.lstrip(b"\n")  # empty lines are nothing
        start, ended, rest = unread.partition(b"\n")
        self.unread = rest
        self._line += start
        del self._line[:-LONGEST_LINE_BYTES]
        if not ended:
            return b""
        line, self._line = bytes(self._line), bytearray()
        return line

    def reset(self) -> None:
        self.unread.clear()
        self._line.clear()
