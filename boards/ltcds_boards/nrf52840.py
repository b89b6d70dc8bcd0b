"""The nRF52840 around its radio: SoftDevice, clocks, USB, watchdog. docs/boards.md says why."""

import machine
from machine import mem32
from micropython import const

from ltcds_boards.nrf_radio import Radio, settles

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_boards.console import Console

_DEVICEID = const(0x10000060)
_HFCLKSTART = const(0x40000000)
_LFCLKSTART = const(0x40000008)
_LFCLKSTOP = const(0x4000000C)
_LFCLKSTAT = const(0x40000418)
_USBREGSTATUS = const(0x40000438)
_LFCLKSRC = const(0x40000518)
_TEMP_START = const(0x4000C000)
_TEMP_DATARDY = const(0x4000C100)
_TEMP = const(0x4000C508)
_WDT_START = const(0x40010000)
_WDT_RUNSTATUS = const(0x40010400)
_WDT_CRV = const(0x40010504)
_WDT_CONFIG = const(0x4001050C)
_WDT_RR0 = const(0x40010600)
_USBPULLUP = const(0x40027504)

_RELOAD = const(0x6E524635)
_WATCHDOG_TICKS = const(60 * 32_768)
_CRYSTAL_RUNNING = const(0x10001)  # LFCLKSTAT


class Board(Radio):
    littlefs = True
    start_ms = 1  # the crystal, and the ramp-up

    def __init__(self, channel: int) -> None:
        self._usb_is_blind = _stop_softdevice()
        self._plugged = mem32[_USBREGSTATUS] & 1
        _select_crystal()
        if not mem32[_WDT_RUNSTATUS]:  # it outlives a soft reset, and then takes no settings
            mem32[_WDT_CONFIG] = 0  # nothing can stop it, but an idle REPL hardly moves it
            mem32[_WDT_CRV] = _WATCHDOG_TICKS
            mem32[_WDT_START] = 1
        self.serial = mem32[_DEVICEID] & 0xFFFF
        super().__init__(channel)
        self.tend()

    def wait(self, ms: int, console: "Console") -> None:
        console.wait(1 if self.on else min(ms, 1_000))  # the processor sleeps between ticks

    def tend(self) -> None:
        mem32[_WDT_RR0] = _RELOAD
        self.check()
        plugged = mem32[_USBREGSTATUS] & 1
        if plugged and not self._plugged and self._usb_is_blind:
            self.reboot()  # only a boot can bring the port up for the laptop
        self._plugged = plugged

    def stop(self) -> None:
        mem32[_WDT_RR0] = _RELOAD
        self.power(False)  # or it would go on writing into a heap that is no longer ours

    def reboot(self) -> None:
        machine.reset()

    def sense(self, field: str, adc_pin: int) -> int | float | None:
        if field == "temperature":  # machine.Temp changes its unit with the SoftDevice
            mem32[_TEMP_DATARDY] = 0
            mem32[_TEMP_START] = 1
            if not settles(_TEMP_DATARDY, 1):
                raise OSError
            quarters: int = ((mem32[_TEMP] + 0x200) & 0x3FF) - 0x200
            return quarters / 4
        if field == "adc" and adc_pin >= 0:
            return machine.ADC(machine.Pin(adc_pin)).read_u16()
        return None


def _stop_softdevice() -> bool:
    """Take RADIO and CLOCK from the SoftDevice. Return whether this build has one.

    Such a build starts it for USB, and hears of a cable being plugged in only through it.
    """
    try:
        import ble
    except ImportError:
        return False
    if ble.enabled():
        settles(_USBPULLUP, 1, 500)  # if there is a cable, let the port come up first
        ble.disable()
        if mem32[_USBREGSTATUS] & 1:
            mem32[_HFCLKSTART] = 1  # disabling resets CLOCK, under USB's feet
    return True


def _select_crystal() -> None:
    """MicroPython times its ticks by the RC oscillator, uncalibrated, unless told otherwise."""
    if mem32[_LFCLKSTAT] != _CRYSTAL_RUNNING:
        mem32[_LFCLKSTOP] = 1
        for _ in range(1_000):  # not by ticks_ms, which stops with this clock
            if not mem32[_LFCLKSTAT] >> 16:
                break
        mem32[_LFCLKSRC] = 1
        mem32[_LFCLKSTART] = 1  # the RC oscillator stands in until the crystal runs
