"""The XIAO nRF52840's P25Q16H: 2 MB of NOR flash, as a block device for littlefs.

It imports nothing of the project's, so that `deploy` can run it on a bare board.
"""

from time import sleep_us, ticks_diff, ticks_ms

from machine import SPI, Pin
from micropython import const

_BLOCKS = const(512)
_BLOCK_BYTES = const(4_096)  # a sector, the unit of erasing
_PAGE_BYTES = const(256)  # a program that passes a page's end wraps to its start

_PROGRAM = const(0x02)
_READ = const(0x03)
_READ_STATUS = const(0x05)
_WRITE_ENABLE = const(0x06)
_ERASE_SECTOR = const(0x20)
_WAKE = const(0xAB)
_POWER_DOWN = const(0xB9)

_WAKE_US = const(40)  # it needs 8, and the board's clock steps by 31
_BUSY_MS = const(200)  # an erase takes under 10 as a rule, and a program 2
_EIO = const(5)

_IOCTL_BLOCK_COUNT = const(4)
_IOCTL_BLOCK_SIZE = const(5)
_IOCTL_ERASE = const(6)


class Chip:
    def __init__(self) -> None:
        self._select = Pin(25, Pin.OUT, value=1)
        Pin(22, Pin.OUT, value=1)  # WP#
        Pin(23, Pin.OUT, value=1)  # HOLD#
        # SPIM0 and 1 are shared with I2C, and SPIM3 has errata.
        self._spi = SPI(2, baudrate=8_000_000, sck=Pin(21), mosi=Pin(20), miso=Pin(24))
        self._head = bytearray(4)
        self._awake = False

    def power_down(self) -> None:
        if self._awake:
            self.ask(_POWER_DOWN, 1)
            self._awake = False

    def ask(self, command: int, size: int) -> bytearray:
        """Send a command, padded to `size` bytes, and return the bytes that came back."""
        if not self._awake:
            self._awake = True
            self.ask(_WAKE, 1)
            sleep_us(_WAKE_US)
        buffer = bytearray(size)
        buffer[0] = command
        self._select(0)
        self._exchange(buffer)
        self._select(1)
        return buffer

    def _exchange(self, buffer: bytearray) -> None:
        self._spi.write_readinto(buffer, buffer)  # `write` gives the DMA a null pointer to fill

    def _begin(self, command: int, address: int) -> None:
        head = self._head
        head[0] = command
        head[1] = address >> 16
        head[2] = address >> 8 & 0xFF
        head[3] = address & 0xFF
        self._select(0)
        self._exchange(head)

    def finish(self) -> int:
        """Wait while it is busy. An exception must not pass through littlefs, so errors return."""
        start = ticks_ms()
        while self.ask(_READ_STATUS, 2)[1] & 1:
            if ticks_diff(ticks_ms(), start) > _BUSY_MS:
                return -_EIO
        return 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        if not self._awake and self.finish():
            return -_EIO
        self._begin(_READ, block * _BLOCK_BYTES + offset)
        self._spi.readinto(buffer)
        self._select(1)
        return 0

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        address = block * _BLOCK_BYTES + offset
        done = 0
        while done < len(buffer):
            page = bytearray(buffer[done : done + _PAGE_BYTES - (address + done) % _PAGE_BYTES])
            self.ask(_WRITE_ENABLE, 1)
            self._begin(_PROGRAM, address + done)
            self._exchange(page)
            self._select(1)
            if self.finish():
                return -_EIO
            done += len(page)
        return 0

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _IOCTL_ERASE:
            self.ask(_WRITE_ENABLE, 1)
            self._begin(_ERASE_SECTOR, block * _BLOCK_BYTES)
            self._select(1)
            return self.finish()
        if operation == _IOCTL_BLOCK_COUNT:
            return _BLOCKS
        return _BLOCK_BYTES if operation == _IOCTL_BLOCK_SIZE else 0
