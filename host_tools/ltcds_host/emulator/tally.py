"""A field's figures, epoch by epoch."""

from collections.abc import Collection
from statistics import fmean
from typing import Any, NamedTuple

from ltcds_host.emulator.events import Events
from ltcds_host.emulator.media import Medium
from ltcds_host.emulator.mote import Mote


class Use(NamedTuple):
    powered_ms: float
    radio_ms: float
    charge_mc: float

    @classmethod
    def of(cls, mote: Mote) -> "Use":
        return cls(mote.powered_ms, mote.radio_ms, mote.charge_mc)

    def since(self, earlier: "Use") -> "Use":
        return Use(*(now - before for now, before in zip(self, earlier, strict=True)))

    @property
    def radio_share(self) -> float:
        return self.radio_ms / self.powered_ms if self.powered_ms else 0.0

    @property
    def ma(self) -> float:
        return 1000 * self.charge_mc / self.powered_ms if self.powered_ms else 0.0


class Tally:
    def __init__(
        self, events: Events, medium: Medium, motes: Collection[Mote], charged: bool
    ) -> None:
        self._events = events
        self._medium = medium
        self._motes = motes
        self._charged = charged
        self._totals = (0, 0, 0, 0)
        self._uses = [Use(0, 0, 0)] * len(motes)

    def close(self, epoch: int) -> dict[str, Any]:
        """All since the last call. Motes that had no power in that time are in no mean."""
        hops = sum(mote.hops for mote in self._motes)
        totals = (self._medium.frames, self._medium.bytes, hops, round(self._events.now))
        uses = [Use.of(mote) for mote in self._motes]
        spent = [now.since(before) for now, before in zip(uses, self._uses, strict=True)]
        spent = [use for use in spent if use.powered_ms] or [Use(0, 0, 0)]
        names = ("frames", "bytes", "hops", "ms")
        figures: dict[str, Any] = {"epoch": epoch}
        figures |= {n: a - b for n, a, b in zip(names, totals, self._totals, strict=True)}
        figures["radio_ms_mean"] = round(fmean(use.radio_ms for use in spent))
        figures["radio_ms_max"] = round(max(use.radio_ms for use in spent))
        if self._charged:
            figures["ma_mean"] = round(fmean(use.ma for use in spent), 5)
            figures["ma_max"] = round(max(use.ma for use in spent), 5)
        self._totals, self._uses = totals, uses
        return figures
