"""ESP32, ESP32-S3 and ESP32-C3, over ESP-NOW broadcasts. docs/boards.md gives the reasons."""

import errno
import os
import time
from binascii import crc32

import esp32
import machine
from _espnow import ESPNowBase  # the wrapper `espnow` would add a buffer of 1,470 bytes
from micropython import const
from network import WLAN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_boards.console import Console

_BROADCAST = const(b"\xff\xff\xff\xff\xff\xff")
_MAX_FRAME_BYTES = const(250)  # the most that ESP-NOW v1 carries
_RXBUF_BYTES = const(8 * (14 + _MAX_FRAME_BYTES) + 2)  # eight frames, for while flash is written
_SEND_TIMEOUTS = const(3)  # in a row; fewer may be only a busy channel

_WATCHDOG_MS = const(60_000)
_REPL_WATCHDOG_MS = const(3_600_000)  # it cannot be stopped, only put off
_MIN_SLEEP_MS = const(50)
_MAX_SLEEP_MS = const(20_000)
_USB_GRACE_S = const(30)  # awake after boot, and after the last sign of a USB host

_C3_USB_FRAME = const(0x60043024)  # USB_SERIAL_JTAG_FRAM_NUM_REG
_S3_USB_FRAME = const(0x60080808)  # DSTS of the USB OTG controller


class Board:
    littlefs = True
    start_ms = 49  # measured in glenn20/upy-esp32-experiments, with one frame sent

    def __init__(self, channel: int) -> None:
        self.serial = crc32(machine.unique_id()) & 0xFFFF
        self.on = False
        self.resets = self._timeouts = 0
        self._channel = channel
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        chip = os.uname().machine.split()[-1]
        self._usb_frame = _C3_USB_FRAME if "C3" in chip else _S3_USB_FRAME if "S3" in chip else 0
        self._grace = _USB_GRACE_S
        self._received: list[Any] = [None, bytearray(_MAX_FRAME_BYTES)]
        self._station = WLAN(WLAN.IF_STA)
        self._link = ESPNowBase()
        self._link.config(rxbuf=_RXBUF_BYTES)
        WLAN(WLAN.IF_AP).active(False)
        self.power(True)
        self._reopen()
        self.power(False)

    def _reopen(self) -> None:
        self._link.active(False)
        self._link.active(True)
        self._link.add_peer(_BROADCAST)

    def power(self, on: bool) -> None:
        if on != self.on:
            self.on = on
            self._station.active(on)
            if on:  # the channel is forgotten in sleep
                self._station.config(channel=self._channel, pm=WLAN.PM_NONE)
                while self._link.active() and self.receive():
                    pass  # left from before the sleep: a stale beacon would set the clock back

    def restart(self) -> None:
        self.resets += 1
        self._timeouts = 0
        self._link.active(False)
        self.power(False)
        self.power(True)
        self._reopen()

    def send(self, frame: bytearray, to: int) -> bool:
        if not self.on:
            return False
        try:
            # Wi-Fi senses the carrier and backs off. Waiting for it keeps the driver's queue empty.
            self._link.send(_BROADCAST, frame, True)
        except OSError as error:
            self._timeouts += 1
            # NO_MEM comes only after two seconds of retries, by when it has stuck.
            if error.errno != errno.ETIMEDOUT or self._timeouts == _SEND_TIMEOUTS:
                self.restart()
            return False
        self._timeouts = 0
        return True

    def receive(self) -> bytearray | None:
        try:
            if self.on and self._link.recvinto(self._received, 0):
                frame: bytearray = self._received[1]
                return frame
        except ValueError:  # a stranger's long frame, which can leave the ring out of step
            self._reopen()
        return None

    def wait(self, ms: int, console: "Console") -> None:
        if self.on or ms < _MIN_SLEEP_MS:
            time.sleep_ms(1)  # any other wait lasts until the next 10 ms tick
        elif self._grace or self._sees_usb_host():
            console.wait(min(ms, 1_000))
        else:
            machine.lightsleep(min(ms, _MAX_SLEEP_MS))

    def _sees_usb_host(self) -> bool:
        """Light sleep would cut off a native USB port. A host counts a frame each millisecond."""
        if self._usb_frame:
            before = machine.mem32[self._usb_frame]
            time.sleep_ms(3)
            if machine.mem32[self._usb_frame] != before:
                self._grace = _USB_GRACE_S
        return self._grace > 0

    def tend(self) -> None:
        self._watchdog.feed()
        if self._grace:
            self._grace -= 1

    def stop(self) -> None:
        machine.WDT(timeout=_REPL_WATCHDOG_MS).feed()
        self._link.active(False)
        self.power(False)

    def reboot(self) -> None:
        machine.reset()

    def sense(self, field: str, adc_pin: int) -> int | float | None:
        if field == "temperature":
            if hasattr(esp32, "mcu_temperature"):
                return int(esp32.mcu_temperature())
            return round((esp32.raw_temperature() - 32) / 1.8, 1)  # the classic chip's Fahrenheit
        if field == "adc" and adc_pin >= 0:
            return machine.ADC(machine.Pin(adc_pin), atten=machine.ADC.ATTN_11DB).read_u16()
        return None
