"""The XIAO nRF52840's P25Q16H: 2 MB of NOR flash, as a block device for littlefs.

It imports nothing of the project's, so that `deploy` can run it on a bare board.
"""

from time import sleep_us, ticks_diff, ticks_ms

import vfs
from machine import SPI, Pin
from micropython import const

_PATH = const("/chip")
_JEDEC_ID = const(b"\x85\x60\x15")
_BLOCKS = const(512)
_BLOCK_BYTES = const(4_096)  # a sector, the unit of erasing
_PAGE_BYTES = const(256)  # a program that passes a page's end wraps to its start

_PROGRAM = const(0x02)
_READ = const(0x03)
_READ_STATUS = const(0x05)
_WRITE_ENABLE = const(0x06)
_ERASE_SECTOR = const(0x20)
_READ_ID = const(0x9F)
_WAKE = const(0xAB)
_POWER_DOWN = const(0xB9)

_WAKE_US = const(40)  # it needs 8, and the board's clock steps by 31
_BUSY_MS = const(200)  # an erase takes about 8, and a program 2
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

    def mount(self) -> str:
        """The path of its files, or "" if it is absent, broken or full of something else."""
        try:
            vfs.umount(_PATH)
        except OSError:
            pass
        try:
            if not self.present():
                return ""
            try:
                files = self._open()
            except OSError:
                if not self._blank():
                    return ""
                self.format()
                files = self._open()
            vfs.mount(files, _PATH)
        except OSError:
            return ""
        finally:
            self.power_down()
        return _PATH + "/"

    def _open(self) -> vfs.VfsLfs2:
        # Caches of four times `readsize` keep a checkpoint inline, where it costs no erase.
        return vfs.VfsLfs2(self, readsize=128, progsize=32, lookahead=_BLOCKS // 8, mtime=False)

    def format(self) -> None:
        vfs.VfsLfs2.mkfs(self, readsize=128, progsize=32, lookahead=_BLOCKS // 8)

    def present(self) -> bool:
        # A reset of the processor alone can find it in the middle of an erase.
        return not self._finish() and self._ask(_READ_ID, 4)[1:] == _JEDEC_ID

    def _blank(self) -> bool:
        """Whether littlefs's two first blocks hold nothing, or only the start of a format."""
        page = bytearray(_PAGE_BYTES)
        for offset in range(_PAGE_BYTES, _BLOCK_BYTES, _PAGE_BYTES):
            for block in (0, 1):
                self.readblocks(block, page, offset)
                if min(page) != 0xFF:
                    return False
        return True

    def power_down(self) -> None:
        if self._awake:
            self._ask(_POWER_DOWN, 1)
            self._awake = False

    def _ask(self, command: int, size: int) -> bytearray:
        if not self._awake:
            self._awake = True
            self._ask(_WAKE, 1)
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

    def _finish(self) -> int:
        """Wait while it is busy. An exception must not pass through littlefs, so errors return."""
        start = ticks_ms()
        while self._ask(_READ_STATUS, 2)[1] & 1:
            if ticks_diff(ticks_ms(), start) > _BUSY_MS:
                return -_EIO
        return 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        if not self._awake and self._finish():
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
            self._ask(_WRITE_ENABLE, 1)
            self._begin(_PROGRAM, address + done)
            self._exchange(page)
            self._select(1)
            if self._finish():
                return -_EIO
            done += len(page)
        return 0

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _IOCTL_ERASE:
            self._ask(_WRITE_ENABLE, 1)
            self._begin(_ERASE_SECTOR, block * _BLOCK_BYTES)
            self._select(1)
            return self._finish()
        if operation == _IOCTL_BLOCK_COUNT:
            return _BLOCKS
        return _BLOCK_BYTES if operation == _IOCTL_BLOCK_SIZE else 0
