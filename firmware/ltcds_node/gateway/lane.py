"""A courier that waits for a busy mote, so that a stream runs at the pace of its slowest hop."""

from ltcds_node.link.courier import Courier
from ltcds_protocol.compat import const
from ltcds_protocol.frames import ACK_SEQUENCE_AND_FULL, FRAME_SENDER

_BUSY_MS = const(6)  # and up to as much again: about the time that one hop takes


class Lane(Courier):
    def _on_ack(self) -> None:
        values = self._air.reader.values
        if values[FRAME_SENDER] != self.to or values[ACK_SEQUENCE_AND_FULL] >> 1 != self.sequence:
            return
        if values[ACK_SEQUENCE_AND_FULL] & 1:
            # It is there, so this try does not count. Its own hop ends soon, one way or another.
            self._tries = 1
            runtime = self._air.runtime
            runtime.start(self._timer, _BUSY_MS + runtime.random(_BUSY_MS))
        else:
            self.cancel()
            self._done(0)
