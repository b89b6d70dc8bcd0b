"""Reads the sensor on schedule, and packs the samples into the block that is being filled."""

from struct import pack_into

from ltcds_protocol.blocks import (
    ALPHABET,
    CHECK_BYTES,
    HEADER,
    HEADER_BYTES,
    STAMP_NIBBLES,
    check,
    tick_ms,
)
from ltcds_protocol.compat import const
from ltcds_protocol.counters import BAD_SAMPLES, BLOCK_FULL
from ltcds_protocol.records import (
    CHECKPOINT_BLOCK,
    CHECKPOINT_NIBBLES,
    CHECKPOINT_OPEN_MS,
    CHECKPOINT_SAMPLES,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ltcds_node.ports import Sensor
    from ltcds_node.runtime import Runtime

_MAX_TICKS = const(0x7FFF)
_MAX_SAMPLES = const(127)


def _text(value: object) -> str:
    """A value as decimal text. Anything but a finite number raises."""
    if value is None:
        return ""
    if isinstance(value, bool):
        value = int(value)
    text = "%.6g" % value if isinstance(value, float) else str(value)
    float(text)
    if not any(char.isdigit() for char in text.lower().split("e")[0]):
        raise ValueError  # MicroPython takes "." for a number
    return text


class Sampler:
    def __init__(
        self,
        runtime: "Runtime",
        sensor: "Sensor",
        sampled: "Callable[[], None]",
        issue: "Callable[[Callable[[int, int, bool], bytes]], None]",
    ) -> None:
        self._runtime = runtime
        self._sensor = sensor
        self._sampled = sampled
        self._issue = issue
        self._block = bytearray(runtime.config.block_bytes)
        self._samples = self._nibbles = self._opened_ticks = 0
        self._doubtful = False
        self._timer = runtime.timer(self._sample)

    def save(self, checkpoint: "list[Any]") -> None:
        if self._samples:
            checkpoint[CHECKPOINT_OPEN_MS] = self._runtime.since(self._opened_ticks)
            checkpoint[CHECKPOINT_SAMPLES] = self._samples
            checkpoint[CHECKPOINT_NIBBLES] = self._nibbles
            checkpoint[CHECKPOINT_BLOCK] = self._block

    def restore(self, checkpoint: "list[Any]") -> None:
        if len(checkpoint[CHECKPOINT_BLOCK]) == len(self._block):
            self._opened_ticks = (self._runtime.ticks - checkpoint[CHECKPOINT_OPEN_MS]) & 0x3FFFFFFF
            self._samples = checkpoint[CHECKPOINT_SAMPLES] & 127
            self._nibbles = checkpoint[CHECKPOINT_NIBBLES]
            self._block[:] = checkpoint[CHECKPOINT_BLOCK]
            self._doubtful = True  # nobody counted how long the power was off

    def schedule(self, least_ms: int = 1) -> None:
        """Samples fall in the middle of equal parts of the epoch."""
        runtime = self._runtime
        interval = runtime.config.epoch_ms // runtime.config.samples
        runtime.start(self._timer, least_ms + (interval // 2 - runtime.now - least_ms) % interval)

    def close_block(self) -> None:
        if self._samples:
            self._issue(self._seal)

    def _seal(self, era: int, gap: int, doubtful: bool) -> bytes:
        """Close the block as this epoch's, and begin the next."""
        runtime = self._runtime
        config = runtime.config
        opened = (runtime.now - runtime.since(self._opened_ticks)) // tick_ms(config.epoch_ms)
        doubtful = doubtful or self._doubtful or opened < -_MAX_TICKS
        block = self._block
        pack_into(HEADER, block, 0, era, gap if gap <= 0xFFFF else 0, max(opened, -_MAX_TICKS))
        block[0] = doubtful << 7 | self._samples
        block[-CHECK_BYTES:] = check(config.network, config.mote, runtime.epoch, block)
        sealed = bytes(block)
        block[:] = bytes(len(block))
        self._samples = self._nibbles = 0
        self._doubtful = False
        return sealed

    def _sample(self) -> None:
        runtime = self._runtime
        config = runtime.config
        self.schedule(config.epoch_ms // config.samples // 2)
        try:
            values = self._sensor.read()
            if values is None:
                return
            if len(values) != len(config.fields):
                raise ValueError
            codes = [ALPHABET.index(char) for value in values for char in _text(value) + ","]
        except Exception:
            runtime.counters[BAD_SAMPLES] += 1
            return
        if not self._fits(len(codes)):
            self.close_block()  # possible if a jump of the clock skipped this epoch's start
            if not self._fits(len(codes)):
                runtime.counters[BLOCK_FULL] += 1
                return
        if not self._samples:
            self._opened_ticks = runtime.ticks
        stamp = min(runtime.since(self._opened_ticks) // tick_ms(config.epoch_ms), _MAX_TICKS)
        for code in [stamp >> 12, stamp >> 8 & 15, stamp >> 4 & 15, stamp & 15] + codes:
            self._block[HEADER_BYTES + (self._nibbles >> 1)] |= code << (
                0 if self._nibbles & 1 else 4
            )
            self._nibbles += 1
        self._samples += 1
        self._sampled()

    def _fits(self, characters: int) -> bool:
        room = 2 * (len(self._block) - HEADER_BYTES - CHECK_BYTES) - self._nibbles
        return STAMP_NIBBLES + characters <= room and self._samples < _MAX_SAMPLES
