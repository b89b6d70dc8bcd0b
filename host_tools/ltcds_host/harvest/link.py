"""One request and its answer over a serial line that may be noisy, asleep or unplugged."""

import time
from collections.abc import Sequence
from contextlib import suppress
from random import randrange
from typing import Any, NamedTuple, Protocol

import cbor2
import serial

from ltcds_host.archive.entries import load_cbor
from ltcds_host.common.errors import LtcdsError
from ltcds_host.harvest.port import connect, disconnect
from ltcds_protocol.lines import LINE_VERSION, REFUSED, TO_LAPTOP, TO_MOTE, decode_line, encode_line

MAX_LINE_BYTES = 4096  # a mote's longest is under 300
REPLUG_SECONDS = 10  # a USB port that vanishes as its board reboots is back by then


class Port(Protocol):
    """The part of a pyserial port that is used. `read` gives up after a short timeout."""

    @property
    def in_waiting(self) -> int: ...

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> int | None: ...


class Answer(NamedTuple):
    operation: int
    a: int
    b: int
    data: bytes


def parse_answer(line: bytes) -> tuple[int, Answer] | None:
    """The ticket and the answer in a line, or None if it is noise."""
    match load_cbor(decode_line(TO_LAPTOP, line) or b""):
        case [1, int(ticket), int(operation), int(a), int(b), bytes(data)] if min(a, b) >= 0:
            return ticket, Answer(operation, a, b, data)
    return None


class Link:
    def __init__(self, port: Port) -> None:
        self.name: str = getattr(port, "name", None) or "the port"
        self.noise = 0  # lines dropped
        # An emulated port runs on its network's time.
        self.seconds = getattr(port, "seconds", time.monotonic)
        self.utc_ms = getattr(port, "utc_ms", lambda: time.time_ns() // 1_000_000)
        self._port = port
        self._ticket = randrange(0x10000)  # so that answers to an earlier run are not taken
        self._received = b""

    def send(self, route: Sequence[int], operation: int, a: int = 0, b: int = 0) -> int:
        """Send a request and return its ticket."""
        self._ticket = (self._ticket + 1) & 0xFFFF
        packed = b"".join(mote.to_bytes(2) for mote in route)
        body = cbor2.dumps([LINE_VERSION, self._ticket, operation, a, b, packed])
        try:
            self._port.write(encode_line(TO_MOTE, body))
        except serial.SerialTimeoutException:
            pass  # a board that is not reading; the request goes unanswered
        except OSError:
            self._replug()
        return self._ticket

    def wait(self, tickets: Sequence[int], seconds: float) -> Answer | None:
        """The first answer to any of `tickets` within that time."""
        deadline = self.seconds() + seconds
        while True:
            while b"\n" in self._received:
                line, self._received = self._received.split(b"\n", 1)
                parsed = parse_answer(line)
                if parsed is None:
                    self.noise += bool(line.strip())
                elif parsed[0] in tickets:
                    if parsed[1].operation == REFUSED:
                        raise LtcdsError(
                            f"{self.name}: the mote runs another release; deploy this one to it."
                        )
                    return parsed[1]
            if self.seconds() >= deadline:
                return None
            self._received = self._received[-MAX_LINE_BYTES:] + self._read()

    def _read(self) -> bytes:
        try:
            return self._port.read(self._port.in_waiting or 1)
        except OSError:
            self._replug()
            return b""

    def _replug(self) -> None:
        port: Any = self._port
        deadline = time.monotonic() + REPLUG_SECONDS
        while isinstance(self._port, serial.SerialBase) and time.monotonic() < deadline:
            disconnect(port)
            time.sleep(0.5)
            with suppress(OSError):
                connect(port)
                return
        raise LtcdsError(f"{self.name} went away. Plug the mote in and run this again to go on.")
