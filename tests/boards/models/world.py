"""What the models of chips share: virtual time, the air, a console, and stand-ins for modules.

The files here and in ../scenarios run under MicroPython. Each chip has a clock of its own, and the
drivers talk to whichever is `world.chip`.
"""

import os
import sys

import micropython

TICKS = 0x3FFFFFFF
HALF = 0x20000000
ABSENT = object()


class Fault(BaseException):
    """The driver did what the hardware forbids. No `except Exception` hides it."""


class Reset(BaseException):
    """The chip restarted."""


class Namespace:
    def __init__(self, **names):
        for name in names:
            setattr(self, name, names[name])


OLDEST = (os.getenv("LTCDS_RELEASE") if hasattr(os, "getenv") else None) == "1.26"  # or else 1.29

world = Namespace(chip=None, air=[], seed=1, locked=False)


def hardware(function):
    """Let a model allocate while the driver that calls it may not."""

    def call(a=ABSENT, b=ABSENT, c=ABSENT, d=ABSENT):  # *arguments would allocate
        locked = world.locked
        if locked:
            micropython.heap_unlock()
            world.locked = False
        try:
            if b is ABSENT:
                return function() if a is ABSENT else function(a)
            if d is ABSENT:
                return function(a, b) if c is ABSENT else function(a, b, c)
            return function(a, b, c, d)
        finally:
            if locked:
                world.locked = True
                micropython.heap_lock()

    return call


class NoAllocation:
    def __enter__(self):
        world.locked = True
        micropython.heap_lock()

    def __exit__(self, kind, error, trace):
        micropython.heap_unlock()
        world.locked = False


def raises(kind, work):
    try:
        work()
    except kind:
        return True
    return False


def transmit(sender, link, payload, start_us, airtime_us):
    """Put a frame on the air. Only a receiver with the same `link` settings can read it."""
    end_us = start_us + airtime_us
    sent = Namespace(sender=sender, link=link, payload=bytes(payload), start=start_us, end=end_us)
    world.air.append(sent)
    return sent


class Chip:
    stdin_bytes = 512

    def __init__(self, first_tick=0):
        self.us = self.radio_us = self.idle_us = 0
        self.first_tick = first_tick
        self.stdin = []
        self.stdout = b""
        self.interrupt_char = 3
        self.machine = ""
        self.warming = 0  # added to what its thermometer reads
        world.chip = self

    def spend(self, us, idle=False):
        self.us += us

    def ticks_us(self):
        return self.us

    def type(self, text):
        if self.interrupt_char == 3 and b"\x03" in text:
            raise KeyboardInterrupt
        self.stdin += list(text[: self.stdin_bytes - 1 - len(self.stdin)])

    def sent(self):
        return [frame for frame in world.air if frame.sender is self]


@hardware
def _ticks_ms():
    world.chip.spend(10)
    return (world.chip.ticks_us() // 1000 + world.chip.first_tick) & TICKS


class Poll:
    def __init__(self):
        self.others = []  # streams besides standard input

    def register(self, stream, events):
        if hasattr(stream, "any"):
            self.others.append(stream)

    def ready(self):
        return world.chip.stdin or any(stream.readable() for stream in self.others)

    @hardware
    def ipoll(self, ms):
        if ms and not self.ready():
            world.chip.wait_for_event(ms, self.ready)
        return (0,) if self.ready() else ()


class Os:
    def uname(self):
        return Namespace(machine=world.chip.machine)

    def __getattr__(self, name):
        return getattr(os, name)


def _kbd_intr(char):
    world.chip.interrupt_char = char


@hardware
def _read_stdin(buffer):
    if not world.chip.stdin:
        raise Fault("reading an empty standard input blocks")
    buffer[0] = world.chip.stdin.pop(0)
    return 1


def _random_bits(count):
    world.seed = world.seed * 75 % 8191
    return world.seed % (1 << count)


def _write_stdout(data):
    world.chip.stdout += data


def install(platform, board, **modules):
    """Put the stand-ins where the board's code will find them."""
    world.chip = Namespace(machine=board)  # for modules that ask as they load
    sys.modules["random"] = Namespace(getrandbits=_random_bits)
    sys.modules["time"] = Namespace(
        ticks_ms=_ticks_ms,
        ticks_us=lambda: world.chip.ticks_us() & TICKS,
        ticks_diff=hardware(lambda a, b: ((a - b + HALF) & TICKS) - HALF),
        sleep_us=hardware(lambda us: world.chip.spend(us)),
        sleep_ms=hardware(lambda ms: world.chip.spend(1000 * ms)),
    )
    sys.modules["select"] = Namespace(POLLIN=1, poll=Poll)
    sys.modules["os"] = Os()
    sys.modules["micropython"] = Namespace(const=lambda value: value, kbd_intr=_kbd_intr)
    sys.modules.update(modules)
    from ltcds_boards import console, loop, start

    console.sys = loop.sys = start.sys = Namespace(
        platform=platform,
        stdin=Namespace(buffer=Namespace(readinto=_read_stdin)),
        stdout=Namespace(buffer=Namespace(write=_write_stdout)),
        print_exception=lambda error: _write_stdout(repr(error).encode()),
    )
