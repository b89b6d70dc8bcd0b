"""Sets a DS3231. `ltcds deploy` sends this file to the REPL; it is in no image."""

from time import sleep_ms

from micropython import const

from ltcds_boards.gauges.dates import clock
from ltcds_boards.gauges.ds3231 import open_bus, read_registers

_TICKS = const(0x3FFFFFFF)
_ADDRESS = const(0x68)
_SECONDS = const(0x00)
_CONTROL = const(0x0E)  # the status register follows
_RUN_ON_CELL = const(0x1C)  # as at power-on: EOSC clear, no square wave, no alarms
_LONGEST_WAIT_MS = const(10_000)


def set_chip(pins: "list[int]", date: "tuple[int, ...]", weekday: int, at_ticks: int) -> bool:
    """Make `date` begin at those ticks. False if they have passed."""
    year, month, day, hour, minute, second = date
    numbers = (second, minute, hour, weekday, day, month, year - 2000)
    registers = bytes(number // 10 << 4 | number % 10 for number in numbers)  # 24-hour mode
    bus = open_bus(pins)
    read_registers(bus, _CONTROL, 1)
    wait_ms = (at_ticks - clock()) & _TICKS
    if wait_ms > _LONGEST_WAIT_MS:
        return False
    sleep_ms(wait_ms)
    bus.writeto_mem(_ADDRESS, _SECONDS, registers)  # writing the seconds restarts the second
    # Only now is the time good. A status of 0 clears OSF, and stops the 32 kHz output.
    bus.writeto_mem(_ADDRESS, _CONTROL, bytes((_RUN_ON_CELL, 0)))
    return True
