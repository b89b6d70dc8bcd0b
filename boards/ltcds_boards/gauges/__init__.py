"""What a mote measures about itself: its battery, and the time by a calendar.

The modules of this package are loaded only on a mote that has the part that they drive.
"""

import os

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_node.config import Config

_LEAST_BATTERY_MV = const(1_000)  # no board runs on less, so the pin has no battery on it


def board_name() -> str:
    """Such as "XIAO nRF52840 Sense with NRF52840". The unix port has no name, and no pins."""
    return os.uname().machine if hasattr(os, "uname") else ""


class Gauges:
    def __init__(self, config: "Config", sensors: "Any") -> None:
        self._config = config
        self._sensors = sensors

    def battery_mv(self) -> int:
        """0 if it is not known."""
        config = self._config
        name = board_name()
        try:
            if not name:
                from ltcds_boards.gauges.pretend import battery_mv
            elif config.battery_pin < 0 and "XIAO nRF" not in name:
                return 0
            elif "NRF" in name:
                from ltcds_boards.gauges.battery_nrf import battery_mv
            else:
                from ltcds_boards.gauges.battery_esp32 import battery_mv
            millivolts = battery_mv(config.battery_pin, config.battery_ratio)
        except (OSError, ValueError):
            return 0
        return millivolts if millivolts >= _LEAST_BATTERY_MV else 0

    def utc(self) -> "tuple[int, int, bool] | None":
        """Seconds since 2020, the ticks when that second began, and whether those are a guess."""
        if self._config.sensor_utc:
            return self._sensors.file.utc()  # type: ignore[no-any-return]
        if board_name():
            from ltcds_boards.gauges.ds3231 import next_second
        else:
            from ltcds_boards.gauges.pretend import next_second
        seconds, ticks = next_second(self._config.rtc_pins)
        return seconds, ticks, False
