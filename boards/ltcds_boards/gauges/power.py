"""The pin that switches a sensor's supply: on from the start of a sample to its end."""

import machine

from ltcds_boards.gauges import board_name


class Power:
    def __init__(self, pin: int, on_level: int) -> None:
        self._pin = pin
        self._on_level = bool(on_level)

    def work(self) -> None:
        """Switch on. A held pin would outlast the watchdog's reset, so it is not held."""
        self._drive(True, False)

    def rest(self, on: bool) -> None:
        """Keep a level through light sleep, which cuts off an ESP32's pins unless held."""
        self._drive(on, True)

    def _drive(self, on: bool, hold: bool) -> None:
        if board_name():
            holding = {"hold": hold} if "ESP32" in board_name() else {}
            machine.Pin(self._pin, machine.Pin.OUT, value=on == self._on_level, **holding)
