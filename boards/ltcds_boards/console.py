"""The serial line to the laptop: standard input and output.

Noise on a cable can look like Ctrl-C, so that byte stops the mote only if the next one is Enter,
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
_ANSWER_MS = const(20_000)  # for the byte that confirms it
_NOISE_MS = const(500)  # for so long after a byte that is not ASCII, Ctrl-C is noise too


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
        self._asking = False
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
        self._asking = True
        self.heard = clock()
        self.write(b"\r\nltcds: press Enter to stop the mote\r\n")

    def read(self) -> bytes | None:
        """The next line, if all of it has come. Endless noise cannot keep the caller waiting."""
        line = self._line
        byte = self._byte
        for _ in range(MAX_REQUEST_BYTES):
            if not self.wait(0):
                break
            closed = not sys.stdin.buffer.readinto(byte)  # as a pty can be
            value = byte[0]
            if closed or (self._asking and value in (1, 2, 13) and since(self.heard) < _ANSWER_MS):
                self.wanted = True
                raise KeyboardInterrupt
            self._asking = False
            self.heard = clock()
            if value > 127:
                self._noise = self.heard
            elif value == _CTRL_C:
                if since(self._noise) >= _NOISE_MS:
                    self.ask()
            elif value != 10:
                if len(line) == MAX_REQUEST_BYTES:
                    line[:1] = b""  # a request may follow noise, so the end is what counts
                line.extend(byte)
            elif line:
                whole = bytes(line)
                line[:] = b""
                return whole
        return None
