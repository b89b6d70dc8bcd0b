"""The battery's voltage on an nRF52840, by the SAADC's registers.

`machine.ADC` will not do. It reads 8 bits against the supply, which sags with a flat battery, and
it samples for 3 µs, which is too short behind a megohm.
"""

from machine import Pin, mem32
from micropython import const
from uctypes import addressof

_SAADC = const(0x40007000)
_START = const(0x000)  # offsets: the tasks, their events, and the settings
_SAMPLE = const(0x004)
_STOP = const(0x008)
_STARTED = const(0x100)
_END = const(0x104)
_STOPPED = const(0x114)
_ENABLE = const(0x500)
_PSELP = const(0x510)  # of channel 0; each of the eight takes 16 bytes
_PSELN = const(0x514)
_CONFIG = const(0x518)
_RESOLUTION = const(0x5F0)
_OVERSAMPLE = const(0x5F4)
_SAMPLERATE = const(0x5F8)
_RESULT_PTR = const(0x62C)
_RESULT_MAXCNT = const(0x630)

_SLOW_INTERNAL = const(5 << 16)  # CONFIG: 40 µs, a gain of 1/6, the 0.6 V reference
_TWELVE_BITS = const(2)
_FULL_SCALE_MV = const(3_600)
_READINGS = const(8)
_ANALOGUE_PINS = (2, 3, 4, 5, 28, 29, 30, 31)

_XIAO_PIN = const(31)
_XIAO_FOOT = const(14)  # the low end of its divider
_XIAO_RATIO = const(2_961)  # 1 MΩ over 510 kΩ


def battery_mv(pin: int, ratio: int) -> int:
    """`ratio` is the battery's voltage over the pin's, in thousandths. Pin -1 is a XIAO's own."""
    if pin < 0:
        # It stays low, for 3 µA: otherwise a full battery lifts P0.31 past its limit of 3.6 V.
        Pin(_XIAO_FOOT, Pin.OUT, value=0)
        pin, ratio = _XIAO_PIN, _XIAO_RATIO
    result = bytearray(2)
    settings = {_PSELP + 16 * channel: 0 for channel in range(8)}
    settings[_PSELP] = 1 + _ANALOGUE_PINS.index(pin)
    settings.update({_PSELN: 0, _CONFIG: _SLOW_INTERNAL, _RESOLUTION: _TWELVE_BITS})
    settings.update({_OVERSAMPLE: 0, _SAMPLERATE: 0, _RESULT_MAXCNT: 1})
    before = {offset: mem32[_SAADC + offset] for offset in settings}  # a sensor's `machine.ADC`
    _write(settings)
    _write({_RESULT_PTR: addressof(result), _ENABLE: 1})
    total = 0
    try:
        for _ in range(_READINGS):
            _run(_START, _STARTED)
            _run(_SAMPLE, _END)
            total += 0 if result[1] & 0x80 else result[1] << 8 | result[0]  # noise can be negative
        _run(_STOP, _STOPPED)
    finally:
        before[_ENABLE] = 0
        _write(before)
    return (total * _FULL_SCALE_MV >> 12) // _READINGS * ratio // 1000


def _write(registers: dict[int, int]) -> None:
    for offset in registers:
        mem32[_SAADC + offset] = registers[offset]


def _run(task: int, event: int) -> None:
    mem32[_SAADC + event] = 0
    mem32[_SAADC + task] = 1
    for _ in range(1_000):
        if mem32[_SAADC + event]:
            mem32[_SAADC + event] = 0  # or `machine.ADC` would take it for its own
            return
    raise OSError
