"""MicroPython's unix port as a mote: a folder for flash, UDP on loopback for a radio.

Frames go to the port that LTCDS_AIR names, where `ltcds swarm` passes them on. Without that the
mote is alone. A datagram is a length, the frame and padding to a fixed size, because `readinto`
joins datagrams until its buffer is full.
"""

import os
import select
import socket
import sys
from binascii import crc32

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_boards.console import Console

_BLANK = bytes(1 + 250)  # a length and the longest frame


class Board:
    littlefs = False
    start_ms = 0

    def __init__(self, channel: int) -> None:
        self.serial = crc32(os.getcwd().encode()) & 0xFFFF
        self.on = False
        self.resets = 0
        self._frame = bytearray(_BLANK)
        self._datagram = bytearray(_BLANK)
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._air = None
        port = os.getenv("LTCDS_AIR")
        if port:
            self._air = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._air.connect(socket.getaddrinfo("127.0.0.1", int(port))[0][-1])
            self._air.setblocking(False)
            self._air.send(b"")  # tells the air where this mote listens
            self._poll.register(self._air, select.POLLIN)

    def power(self, on: bool) -> None:
        self.on = on

    def restart(self) -> None:
        self.resets += 1

    def send(self, frame: bytearray, to: int) -> bool:
        datagram = self._datagram
        datagram[:] = _BLANK
        datagram[0] = len(frame)
        datagram[1 : 1 + len(frame)] = frame
        try:
            if self.on and self._air:
                self._air.send(datagram)
        except OSError:
            return False
        return self.on

    def receive(self) -> bytearray | None:
        frame = self._frame
        frame[:] = _BLANK
        try:
            size = self._air.readinto(frame) if self._air else 0
        except OSError:
            return None
        if not (size and self.on):
            return None
        frame[1 + frame[0] :] = b""
        frame[:1] = b""
        return frame

    def wait(self, ms: int, console: "Console") -> None:
        self._poll.ipoll(ms)

    def tend(self) -> None:
        pass

    def stop(self) -> None:
        self.on = False

    def reboot(self) -> None:
        sys.exit()

    def sense(self, field: str, adc_pin: int) -> str:
        """A slow triangle wave for any field. Each value is added to sensed.log, with its field."""
        name = field.encode()
        with open("sensed.log", "ab") as log:
            # The log's length stands for time, so the wave goes on across a restart.
            phase = (log.seek(0, 2) + crc32(name) + self.serial) % 4_000
            hundredths = 1_000 + abs(phase - 2_000)
            value = "%d.%02d" % (hundredths // 100, hundredths % 100)
            log.write(value.encode() + b" " + name + b"\n")
        return value
