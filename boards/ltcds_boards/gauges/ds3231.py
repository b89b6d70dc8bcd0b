"""Reads a DS3231 calendar chip. Names and numbers are those of its datasheet.

Every fault is an OSError whose text `ltcds deploy` shows.
"""

import os
from time import sleep_ms

from machine import I2C, Pin
from micropython import const

from ltcds_boards.gauges.dates import clock, to_seconds

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

_TICKS = const(0x3FFFFFFF)
_ADDRESS = const(0x68)
_SECONDS = const(0x00)  # then minutes, hours, weekday, date, month and year, in BCD
_STATUS = const(0x0F)
_OSF = const(0x80)  # the oscillator has stopped at some time since this was cleared
_TWELVE_HOUR = const(0x40)
_PM = const(0x20)

_POLL_MS = const(10)  # an ESP32 spins through any shorter sleep
_POLLS = const(120)
_CLEARING_CLOCKS = const(9)  # the rest of a byte, and its acknowledgement


def usual_pins() -> tuple[int, int]:
    """SDA and SCL."""
    chip = os.uname().machine.split()[-1]
    return (4, 5) if "NRF" in chip else (8, 9) if "C3" in chip or "S3" in chip else (21, 22)


def open_bus(pins: "Sequence[int]") -> I2C:
    """Made anew each time, since a sensor file may have used the controller or the pins."""
    sda, scl = (Pin(number, Pin.IN, Pin.PULL_UP) for number in pins or usual_pins())
    # A reset in the middle of a read leaves the chip holding SDA until it is clocked on.
    for _ in range(_CLEARING_CLOCKS):
        if not sda.value():
            scl.init(Pin.OUT, value=0)
            scl.init(Pin.IN, Pin.PULL_UP)
    if not (sda.value() and scl.value()):
        raise OSError("the I2C bus is held low")
    return I2C(0, sda=sda, scl=scl, freq=100_000)  # the nrf port's SoftI2C cannot pull a line down


def read_registers(bus: I2C, first: int, count: int) -> bytes:
    try:
        return bus.readfrom_mem(_ADDRESS, first, count)
    except OSError:
        raise OSError("no DS3231 answers") from None


def next_second(pins: "Sequence[int]") -> tuple[int, int]:
    """Wait for the chip to tick. Return its seconds since 2020, and the board's ticks then."""
    bus = open_bus(pins)
    if read_registers(bus, _STATUS, 1)[0] & _OSF:
        raise OSError("the DS3231 has lost the time")
    before = clock()
    first = _read_time(bus)
    for _ in range(_POLLS):
        sleep_ms(_POLL_MS)
        now = clock()
        seconds = _read_time(bus)
        if seconds == first + 1:
            return seconds, (before + ((now - before) & _TICKS) // 2) & _TICKS
        if seconds != first:  # I2C has no checksum, so two readings vouch for each other
            raise OSError("the DS3231's readings disagree")
        before = now
    raise OSError("the DS3231 does not tick")


def _read_time(bus: I2C) -> int:
    # In one transfer: the chip copies its counters at the START, so no carry falls between them.
    second, minute, hour, _, day, month, year = read_registers(bus, _SECONDS, 7)
    if hour & _TWELVE_HOUR:
        hour = _decimal(hour & 0x1F) % 12 + (12 if hour & _PM else 0)
    else:
        hour = _decimal(hour)
    # The century bit makes the month too large, which is right: it is not this century.
    return to_seconds(
        (
            2000 + _decimal(year),
            _decimal(month),
            _decimal(day),
            hour,
            _decimal(minute),
            _decimal(second),
        )
    )


def _decimal(bcd: int) -> int:
    if bcd & 15 > 9:
        raise OSError("the DS3231's registers hold no date")
    return (bcd >> 4) * 10 + (bcd & 15)
