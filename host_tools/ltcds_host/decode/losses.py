"""Samples that were due and are not in the output: whose, when and why."""

from dataclasses import dataclass, field
from math import ceil

from ltcds_host.decode.period import Period

# The source said so itself.
SKIPPED = "skipped"  # its sensor gave None, on purpose
SENSOR_ERROR = "sensor_error"
SENSOR_HUNG = "sensor_hung"
SENSOR_BUSY = "sensor_busy"
SENSOR_RUBBISH = "sensor_rubbish"
BATTERY = "battery"
UNKNOWN = "unknown"
# A gap shows it.
POWER = "power"
STOPPED = "stopped"  # it ran, and yet took no sample and gave no reason
NOT_RECOVERED = "not_recovered"  # the blocks were made, and the archive cannot give them
DROPPED = "dropped"  # the same, from before the archive's first epoch
SILENT = "silent"  # nothing more is known of it

TOLD = {  # by the cause in a block
    "skipped": SKIPPED,
    "raised": SENSOR_ERROR,
    "hung": SENSOR_HUNG,
    "busy": SENSOR_BUSY,
    "rubbish": SENSOR_RUBBISH,
    "battery": BATTERY,
}


@dataclass(slots=True)
class Loss:
    """An unbroken run of one source's samples, missing for one cause."""

    source: int
    cause: str
    detail: str  # for `sensor_error`, the class of the exception
    first_ms: int  # when the first and the last were due, in UTC
    last_ms: int
    first_epoch: int
    last_epoch: int
    samples: int
    exact: bool = True  # False if `samples` is an estimate; 0 then means that nothing can tell
    ongoing: bool = False  # no sample has come since
    excused: bool = False  # it does not make the output incomplete

    def within(self, period: Period) -> bool:
        """Cut it down to the period, and return whether any of it is left."""
        if self.last_ms < period.since_ms or self.first_ms >= period.until_ms:
            return False
        if self.samples > 1 and self.last_ms > self.first_ms:
            step = (self.last_ms - self.first_ms) / (self.samples - 1)
            first = ceil(max(0, period.since_ms - self.first_ms) / step)
            end = ceil(min(self.samples, (period.until_ms - self.first_ms) / step))
            if end <= first:
                return False
            epochs = (self.last_epoch - self.first_epoch + 1) / self.samples
            self.last_epoch -= int((self.samples - end) * epochs)
            self.first_epoch += int(first * epochs)
            self.last_ms = self.first_ms + round((end - 1) * step)
            self.first_ms += round(first * step)
            self.samples = end - first
        return True

    def extend(self, later: "Loss") -> None:
        self.last_ms = max(self.last_ms, later.last_ms)
        self.last_epoch = max(self.last_epoch, later.last_epoch)
        self.samples += later.samples
        self.exact &= later.exact


@dataclass
class SourceHealth:
    """What one source's blocks show. Times are UTC, and None if it has no sample."""

    first_ms: int | None = None
    last_ms: int | None = None
    samples: int = 0
    battery: list[tuple[int, int]] = field(default_factory=list)  # times and millivolts
    last_loss: Loss | None = None
    fields: tuple[str, ...] = ()  # of its last sample
