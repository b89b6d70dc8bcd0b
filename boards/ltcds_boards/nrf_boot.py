"""Takes an nRF52840 over from MicroPython's own start-up. It leaves the heap after the boot."""

import os

from machine import mem32
from micropython import const

from ltcds_boards.nrf_radio import settles

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_boards.spi_flash import Chip

_HFCLKSTART = const(0x40000000)
_LFCLKSTART = const(0x40000008)
_LFCLKSTOP = const(0x4000000C)
_LFCLKSTAT = const(0x40000418)
_USBREGSTATUS = const(0x40000438)
_LFCLKSRC = const(0x40000518)
_DCDCEN = const(0x40000578)
_WDT_START = const(0x40010000)
_WDT_RUNSTATUS = const(0x40010400)
_WDT_CRV = const(0x40010504)
_WDT_CONFIG = const(0x4001050C)
_USBPULLUP = const(0x40027504)

_WATCHDOG_TICKS = const(60 * 32_768)
_CRYSTAL_RUNNING = const(0x10001)  # LFCLKSTAT


def stop_softdevice() -> bool:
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


def select_crystal() -> None:
    """MicroPython times its ticks by the RC oscillator, uncalibrated, unless told otherwise."""
    if mem32[_LFCLKSTAT] != _CRYSTAL_RUNNING:
        mem32[_LFCLKSTOP] = 1
        for _ in range(1_000):  # not by ticks_ms, which stops with this clock
            if not mem32[_LFCLKSTAT] >> 16:
                break
        mem32[_LFCLKSRC] = 1
        mem32[_LFCLKSTART] = 1  # the RC oscillator stands in until the crystal runs


def start_watchdog() -> None:
    if not mem32[_WDT_RUNSTATUS]:  # it outlives a soft reset, and then takes no settings
        mem32[_WDT_CONFIG] = 0  # nothing can stop it, but an idle REPL hardly moves it
        mem32[_WDT_CRV] = _WATCHDOG_TICKS
        mem32[_WDT_START] = 1


def equip_xiao() -> "tuple[Chip | None, str]":
    """Its flash chip and the path of that one's files. Other boards use the pins otherwise."""
    if "XIAO nRF" not in os.uname().machine:
        return None, ""
    from ltcds_boards.chip_files import mount_chip
    from ltcds_boards.spi_flash import Chip

    mem32[_DCDCEN] = 1  # it has the inductors, and they halve the current
    chip = Chip()
    return chip, mount_chip(chip)
