"""An emulated mote's serial port: directly, in virtual time, or as a socket that pyserial opens."""

import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from select import select

from ltcds_host.emulator.cable import BYTE_MS
from ltcds_host.emulator.field import Field
from ltcds_host.emulator.mote import Mote

STEP_MS = 2
READ_MS = 20  # a read's timeout
LAPTOP_BUFFER_BYTES = 4096  # a write returns at once while its bytes fit in this
MID_VISIT_BYTES = 2000  # when this much has been read, a laptop's clock that is to step does

# What is written arrives in pieces of up to 32 bytes, and no line waits for what follows it.
_PIECE = re.compile(rb"\n{1,32}|[^\n]{1,31}\n?")


class VirtualPort:
    """A full-duplex line at 115,200 baud. Waiting on it is what makes the network's time pass."""

    def __init__(self, field: Field, mote: Mote) -> None:
        self.name = f"emulated mote {mote.id}"
        self._events = field.events
        self._laptop = field.laptop
        self._mote = mote
        self._written_until = 0.0
        self._bytes_read = 0

    @property
    def in_waiting(self) -> int:
        return self._mote.cable.arrived(self._events.now)

    @property
    def room(self) -> int:
        """How many bytes could be written without waiting."""
        queued = max(0, self._written_until - self._events.now) / BYTE_MS
        return max(0, int(LAPTOP_BUFFER_BYTES - queued))

    def read(self, size: int) -> bytes:
        """What has arrived, as soon as there is any."""
        events, cable = self._events, self._mote.cable
        deadline = events.now + READ_MS
        while events.now < deadline and not self.in_waiting:
            # Nothing can come before the network's next event, unless it is on its way already.
            soonest = events.now + STEP_MS
            self._wait_until(
                min(deadline, soonest if cable.output else max(soonest, events.next_ms))
            )
        output = self._mote.cable.output
        data = bytes(output[: min(size, self.in_waiting)])
        del output[: len(data)]
        if self._bytes_read < MID_VISIT_BYTES <= self._bytes_read + len(data):
            self._laptop.step()
        self._bytes_read += len(data)
        return data

    def write(self, data: bytes) -> int:
        for piece in _PIECE.findall(data):
            began = max(self._written_until, self._events.now)
            self._written_until = began + len(piece) * BYTE_MS
            self._events.at(self._written_until, self._arrive, (piece, began))
        self._wait_until(self._written_until - LAPTOP_BUFFER_BYTES * BYTE_MS)
        return len(data)

    def flush(self) -> None:
        """Wait until all that was written has left."""
        self._wait_until(self._written_until)

    def wait(self, ms: float) -> None:
        self._wait_until(self._events.now + ms)

    def seconds(self) -> float:
        return self._events.now / 1000

    def utc_ms(self) -> int:
        return self._laptop.utc_ms

    def _arrive(self, piece: tuple[bytes, float]) -> None:
        self._mote.hear(*piece)

    def _wait_until(self, time_ms: float) -> None:
        self._events.run_until(time_ms)


@contextmanager
def serve(port: VirtualPort) -> Iterator[str]:
    """Yield a pyserial URL on loopback.

    The network keeps the real pace, or the laptop would find that its own clock had jumped. It
    makes up for the time between connections when the next one opens.
    """
    stopping = threading.Event()
    origin = time.monotonic() - port.seconds()

    def catch_up() -> None:
        port.wait(max(0, time.monotonic() - origin - port.seconds()) * 1000)

    def converse(connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while not stopping.is_set():
            readable = select([connection], [], [], STEP_MS / 1000)[0]
            catch_up()
            if port.in_waiting:
                connection.sendall(port.read(port.in_waiting))
            if readable and (room := port.room):
                if not (data := connection.recv(room)):
                    return
                port.write(data)
            elif readable:
                time.sleep(STEP_MS / 1000)

    def accept() -> None:
        while not stopping.is_set():
            if select([server], [], [], 0.1)[0]:
                with server.accept()[0] as connection, suppress(ConnectionError):
                    converse(connection)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            stopping.set()
            thread.join()
