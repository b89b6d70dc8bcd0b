"""The agent: builds a mote's parts from its settings, and hands each event to the right one.

It is given frames, serial lines and the time, as `ticks_ms` modulo 2^30. Every call returns the
milliseconds until `poll` is next needed.
"""

from ltcds_node.gateway.server import Gateway
from ltcds_node.link.air import Air
from ltcds_node.phases import DISCOVER, REST, SPREAD, Phases
from ltcds_node.runtime import Runtime
from ltcds_node.storage.coder import Coder
from ltcds_node.storage.keeper import Keeper
from ltcds_node.storage.store import Store
from ltcds_node.timing.beacons import Beacons
from ltcds_node.timing.clock import Clock
from ltcds_protocol.coefficients import scramble
from ltcds_protocol.compat import const
from ltcds_protocol.counters import STALE
from ltcds_protocol.frames import ACK, BEACON, FRAME_EPOCH
from ltcds_protocol.relays import RELAY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_node.config import Config
    from ltcds_node.ports import Console, Flash, Radio, Sensor, Spread

_LATEST_MS = const(5000)  # no flash write stalls the loop this long
_HARVEST_NAPS = const(8)  # how long any sign of a harvest keeps a sleeper awake


class Agent:
    def __init__(
        self,
        config: "Config",
        radio: "Radio",
        flash: "Flash",
        sensor: "Sensor | None",
        console: "Console",
        serial: int,
        seed: int,
        now: int,
    ) -> None:
        self.serial = serial
        self.runtime = runtime = Runtime(config, scramble(seed, config.mote), now)
        self.counters = runtime.counters
        self.air = air = Air(runtime, radio)
        self.phases = Phases(runtime)
        self.clock = clock = Clock(runtime, self.phases.settle)
        self.store = Store(runtime, flash)
        self.coder = coder = Coder(runtime)
        self.keeper = keeper = Keeper(runtime, self.store, coder, clock)
        self.sampler = self.neighbours = self.sleep = None
        # Each setting's code is imported only by the motes that use it.
        if sensor and config.source:
            from ltcds_node.sensing.sampler import Sampler

            self.sampler = Sampler(runtime, sensor, keeper.checkpoint, keeper.issue)
        self.gateway = Gateway(air, self.store, console, serial, self.status, self._call)
        self.spread: Spread
        if config.spread == "broadcast":
            from ltcds_node.spread.broadcast import Broadcast

            self.spread = Broadcast(air, coder, clock)
        else:
            from ltcds_node.link.neighbours import Neighbours
            from ltcds_node.spread.walk import Walk

            self.neighbours = Neighbours(runtime)
            walk = Walk
            if config.code == "raptor":
                from ltcds_node.spread.raptor import Raptor

                walk = Raptor
            self.spread = walk(air, coder, self.neighbours)
        if config.nap_ms:
            from ltcds_node.timing.sleep import Sleep

            self.sleep = Sleep(air, clock)
        self.beacons = Beacons(air, clock, self.neighbours, self.sleep, serial)
        self._wire()
        radio.power(True)
        keeper.resume()
        self.phases.settle()
        keeper.checkpoint()
        if self.sampler:
            self.sampler.schedule()
        self.beacons.alert()

    def _wire(self) -> None:
        enter, leave = self.phases.on_enter, self.phases.on_leave
        keeper = self.keeper
        self.coder.on_change = keeper.symbols_changed
        keeper.saved += [self.clock, self.spread.estimates]
        enter[SPREAD].append(keeper.open_symbols)
        if self.sampler:
            keeper.saved.append(self.sampler)
            enter[SPREAD].append(self.sampler.close_block)
        enter[SPREAD].append(self.spread.start)
        leave[SPREAD] += [self.spread.stop, keeper.store_symbols]
        enter[DISCOVER].append(self.beacons.discover)
        leave[DISCOVER].append(self.clock.review)
        if self.sleep:
            for actions in enter:
                actions.append(self.sleep.follow_phase)

    def poll(self, now: int) -> int:
        self._advance(now)
        self.runtime.run_timers()
        return self.runtime.wake - self.runtime.now

    def on_frame(self, frame: bytes | bytearray, now: int) -> int:
        runtime = self.runtime
        if now != runtime.ticks:
            self._advance(now)
        kind = self.air.admit(frame)
        values = self.air.reader.values
        if kind == ACK:
            for handler in self.air.ack_handlers:
                handler()
        elif kind == BEACON:
            self.beacons.on_beacon()
        elif kind >= RELAY:
            self._serve_harvest()
            self.gateway.on_frame(kind)
        elif kind > 0:
            if values[FRAME_EPOCH] == runtime.epoch and runtime.phase == SPREAD:
                self.spread.on_frame(kind)
            else:
                self.counters[STALE] += 1
                if self.sleep and (
                    runtime.phase == REST or abs(values[FRAME_EPOCH] - runtime.epoch) > 1
                ):
                    self.beacons.alert()  # a nap ended inside the window of motes out of step
        wait_ms = runtime.wake - runtime.now
        return wait_ms if wait_ms > 0 else 0

    def on_line(self, line: bytes, now: int) -> int:
        self.poll(now)
        if self.sleep and b"#lt" in line:  # even half of one, caught while waking
            self._serve_harvest()
        self.gateway.on_line(line)
        return self.poll(now)

    def status(self) -> list[int]:
        """The numbers that `ltcds_protocol.status` names."""
        runtime = self.runtime
        keeper = self.keeper
        clock = self.clock
        segments = self.store.segments()
        numbers = [self.serial, runtime.config.source, keeper.boots, runtime.epoch, runtime.now]
        numbers += [clock.era, clock.earlier_era, clock.jump_epochs, clock.jump_ms, clock.doubtful]
        numbers.append(runtime.phase)
        numbers.append(self.neighbours.degree if self.neighbours else 0)
        numbers += [self.spread.estimates.n, self.spread.estimates.k]
        numbers += [self.store.used(), runtime.config.flash_bytes]
        numbers += [segments[0] if segments else 0, keeper.stored]
        return [number & 0x3FFFFFFF for number in numbers + self.counters]

    def _advance(self, ticks: int) -> None:
        runtime = self.runtime
        step = (ticks - runtime.ticks) & 0x3FFFFFFF
        runtime.ticks = ticks
        if step > _LATEST_MS and step - _LATEST_MS > min(runtime.due) - runtime.now:
            # The board stalled or its clock leapt, and there is no telling which. Not counting
            # the step is safe either way: a mote that is behind soon follows the others.
            self.clock.leapt()
            self.beacons.alert()
        else:
            runtime.now += step

    def _call(self, ms: int) -> None:
        if self.sleep:
            self.sleep.stay_awake(ms)

    def _serve_harvest(self) -> None:
        if self.sleep:
            self.sleep.stay_awake(_HARVEST_NAPS * self.runtime.config.nap_ms)
