"""A courier for streams: quick to try again, and patient with a mote that is busy."""

from ltcds_node.link.courier import TAKEN, Courier
from ltcds_protocol.compat import const
from ltcds_protocol.frames import ACK_SEQUENCE_AND_FULL, FRAME_SENDER

_ACK_MS = const(14)  # a harvest has the air to itself, and the serial line idles while it waits
_BUSY_MS = const(14)  # for the next hop and its acknowledgement, which a retry would drown


class Lane(Courier):
    def finish(self, audience: int) -> None:
        Courier.finish(self, audience)  # `super()` would allocate
        self._wait(_ACK_MS)

    def _retry(self) -> None:
        Courier._retry(self)
        if self.to >= 0:
            self._wait(_ACK_MS)

    def _on_ack(self) -> None:
        values = self._air.reader.values
        if values[FRAME_SENDER] != self.to or values[ACK_SEQUENCE_AND_FULL] >> 1 != self.sequence:
            return
        if values[ACK_SEQUENCE_AND_FULL] & 1:
            # It is there, so this try does not count. Its own hop ends soon, one way or another.
            self._tries = 1
            self._wait(_BUSY_MS)
        else:
            self.cancel()
            self._done(TAKEN)

    def _wait(self, ms: int) -> None:
        """All the tries together outlast a flash write at the other end."""
        runtime = self._air.runtime
        runtime.start(self._timer, ms + runtime.random(4 + self._tries * self._tries))
