"""The serial line to the laptop: standard input and output.

Noise on a cable can look like Ctrl-C, so that byte stops the mote only next to an Enter, or before
Ctrl-A or Ctrl-B. mpremote sends just that, and a person is told to.
"""

import select
import sys
from time import ticks_ms

from micropython import const

from ltcds_protocol.compat import reserve
from ltcds_protocol.lines import MAX_REQUEST_BYTES

_TICKS = const(0x3FFFFFFF)  # a board's ticks_ms wraps here, and the agent expects the same
_CTRL_C = const(3)
_STOPS = const((0x0D03, 0x030D, 0x0301, 0x0302))  # pairs of bytes
_ANSWER_MS = const(20_000)  # between the two
_NOISE_MS = const(500)  # for so long after a byte that is not ASCII, all are noise


def clock() -> int:
    return ticks_ms() & _TICKS  # type: ignore[operator]  # the stubs hide the int


def since(ticks: int) -> int:
    return (clock() - ticks) & _TICKS


class Console:
    def __init__(self) -> None:
        self.write = sys.stdout.buffer.write
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self.heard = clock()  # when the last byte came
        self.wanted = False  # whether someone has asked for the REPL
        self._last = 0
        self._noise = self.heard - _NOISE_MS
        self._byte = bytearray(1)
        self._line = reserve(MAX_REQUEST_BYTES)

    def wait(self, ms: int) -> bool:
        """Idle until there is input, for at most `ms`. Return whether there is."""
        for _ in self._poll.ipoll(ms):
            return True
        return False

    def ask(self) -> None:
        """Take note of a Ctrl-C."""
        self._last = _CTRL_C
        self.heard = clock()
        self.write(b"\r\nltcds: press Enter to stop the mote\r\n")

    def read(self) -> bytes | None:
        """The next line, if all of it has come. Endless noise cannot keep the caller waiting."""
        if not self.wait(0):
            return None
        now = clock()
        if since(self.heard) > _ANSWER_MS:
            self._last = 0
        self.heard = now
        line = self._line
        byte = self._byte
        stdin = sys.stdin.buffer
        for _ in range(MAX_REQUEST_BYTES):
            closed = not stdin.readinto(byte)  # as a pty can be
            value = byte[0]
            pair = self._last << 8 | value
            self._last = value
            if value > 127:
                self._noise = now
            if closed or (value < 14 and pair in _STOPS and since(self._noise) >= _NOISE_MS):
                self.wanted = True
                raise KeyboardInterrupt
            if value == _CTRL_C:
                self.ask()
            elif value != 10:
                if len(line) == MAX_REQUEST_BYTES:
                    line[:1] = b""  # a request may follow noise, so the end is what counts
                line.extend(byte)
            elif line:
                whole = bytes(line)
                line[:] = b""
                return whole
            for _ in self._poll.ipoll(0):
                break
            else:
                break
        return None
