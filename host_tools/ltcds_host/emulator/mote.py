"""One emulated board: a drifting clock, a radio, flash and a console around the real agent."""

from math import inf
from random import Random
from typing import Any

from ltcds_host.emulator.events import Events
from ltcds_host.emulator.flash import MemoryFlash
from ltcds_host.emulator.media import Medium
from ltcds_host.emulator.sensing import Source
from ltcds_node.agent import Agent
from ltcds_node.config import Config
from ltcds_node.phases import SPREAD
from ltcds_protocol import counters, status
from ltcds_protocol.cbor import Reader
from ltcds_protocol.frames import MAX_FRAME_BYTES

TICKS_MASK = (1 << 30) - 1
CRYSTAL_PPM = 40


class SharedReader(Reader):
    """One parser for a whole field, so that a frame heard by a hundred motes is parsed once."""

    def __init__(self) -> None:
        super().__init__(16, MAX_FRAME_BYTES)
        self._last: tuple[object, int, int, list[int]] = (None, 0, 0, [])

    def parse(self, data: bytes | bytearray, skipped: int = 0, at: int = 1) -> int:
        last, last_skipped, shape, values = self._last
        if data is last and skipped == last_skipped:
            self.values[:] = values
        else:
            shape = Reader.parse(self, data, skipped, at)
            self._last = (data, skipped, shape, self.values[:])
        return shape


class Mote:
    def __init__(
        self,
        place: int,
        config: dict[str, Any],
        source: Source | None,
        events: Events,
        medium: Medium,
        reader: SharedReader,
        rng: Random,
    ) -> None:
        self.place = place
        self.id: int = config["mote"]
        self.config = config
        self.source = source
        self.agent: Agent | None = None
        self.flash = MemoryFlash(source.on_append if source else None)
        self.output = bytearray()  # of its console
        self.listening = False
        self.destroyed = False
        self.wildness = 1.0  # how many times too fast its clock runs
        self.boot_ticks: int | None = None  # where its clock starts, if not at random
        self._events = events
        self._medium = medium
        self._reader = reader
        self._rng = rng
        self._serial = rng.getrandbits(16)
        self._awake_rate = 1 + rng.uniform(-1, 1) * min(CRYSTAL_PPM, config["drift_ppm"]) / 1e6
        self._asleep_rate = 1 + rng.uniform(-1, 1) * config["drift_ppm"] / 1e6
        self._rate = 1.0
        self._ticks_at_zero = self._switched_at = self._radio_ms = 0.0
        self._earlier_hops = 0
        self._wake_at = inf
        medium.stations[place] = self
        medium.places.setdefault(self.id, []).append(place)

    def boot(self, _: object = None) -> None:
        if self.agent or self.destroyed:
            return
        ticks = self._rng.getrandbits(30) if self.boot_ticks is None else self.boot_ticks
        self._ticks_at_zero = ticks + 0.5 - self._events.now * self._rate
        seed = self._rng.getrandbits(30)
        config = Config(self.config)
        self.agent = Agent(
            config, self, self.flash, self.source, self, self._serial, seed, self.ticks
        )
        self.agent.air.reader = self._reader
        self._poll(self._wake_at)

    def cut_power(self, _: object = None) -> None:
        self._earlier_hops = self.hops
        self.power(False)
        self.agent = None
        self._wake_at = inf

    def destroy(self, _: object = None) -> None:
        self.cut_power()
        self.destroyed = True

    def disturb_clock(self, wildness: float, leap_ms: float = 0) -> None:
        self.wildness = wildness
        self._ticks_at_zero += leap_ms
        self.power(self.listening)
        self._poll(self._wake_at)

    @property
    def ticks(self) -> int:
        return int(self._ticks_at_zero + self._events.now * self._rate) & TICKS_MASK

    @property
    def hops(self) -> int:
        return self._earlier_hops + (self.agent.counters[counters.HOPS] if self.agent else 0)

    @property
    def radio_ms(self) -> float:
        return self._radio_ms + self.listening * (self._events.now - self._switched_at)

    @property
    def epoch(self) -> int:
        return self.agent.runtime.epoch if self.agent else 0

    def has_finished(self, epoch: int) -> bool:
        agent = self.agent
        return agent is not None and (agent.runtime.epoch, agent.runtime.phase) > (epoch, SPREAD)

    def status(self) -> dict[str, int]:
        assert self.agent
        self._poll(self._wake_at)
        return dict(zip(status.NAMES, map(int, self.agent.status()), strict=True))

    def receive(self, frame: bytes) -> None:
        if self.listening and self.agent:
            # `ticks` and `_wake_in`, spelt out: this runs twice for every hop.
            now = self._events.now
            ms = self.agent.on_frame(
                frame, int(self._ticks_at_zero + now * self._rate) & TICKS_MASK
            )
            if now + ms / self._rate < self._wake_at:
                self._wake_in(ms)

    def type_line(self, line: bytes) -> None:
        # A sleeping board's UART is off too.
        if self.listening and self.agent:
            self._wake_in(self.agent.on_line(line, self.ticks))

    # The agent's ports.

    def send(self, frame: bytearray, to: int) -> bool:
        return self.listening and self._medium.send(self.place, bytes(frame), to)

    def power(self, on: bool) -> None:
        now = self._events.now
        self._radio_ms = self.radio_ms
        self._switched_at = now
        self.listening = on
        rate = (self._awake_rate if on else self._asleep_rate) * self.wildness
        self._ticks_at_zero += now * (self._rate - rate)
        self._rate = rate

    def write(self, line: bytes) -> None:
        self.output += line

    def _poll(self, planned: float) -> None:
        if planned == self._wake_at and self.agent:
            self._wake_at = inf
            self._wake_in(self.agent.poll(self.ticks))

    def _wake_in(self, ms: int) -> None:
        at = self._events.now + (ms + 0.001) / self._rate
        if at < self._wake_at:
            self._wake_at = at
            self._events.at(at, self._poll, at)
