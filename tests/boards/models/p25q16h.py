"""The XIAO's flash chip, as its SPI pins see it. Its cells are a `Flash`, with that one's faults.

Commands, sizes and times are from Zephyr's description of the XIAO and Puya's simulation model of
the P25Q32H. Where the chip would silently ignore a command, this raises a Fault.
"""

from tests.boards.models.flash import BLOCK_BYTES, Flash
from tests.boards.models.world import Fault

BLOCKS = 512
PAGE_BYTES = 256
PROGRAM_US, ERASE_US, WAKE_US, POWER_DOWN_US = 2_000, 8_000, 8, 3
PROGRAM, READ, STATUS, WRITE_ENABLE, ERASE = 0x02, 0x03, 0x05, 0x06, 0x20
READ_ID, WAKE, POWER_DOWN = 0x9F, 0xAB, 0xB9


class P25Q16H:
    def __init__(self, cells=None, fitted=True, hasty=False):
        self.cells = cells or Flash(BLOCKS)
        self.fitted = fitted
        self.hasty = hasty  # never busy, for scenarios with much to write
        self.stuck = False  # busy for ever
        self.powered_down = self.write_enabled = False
        self.busy_until = self.deaf_until = 0
        self.heard = None  # the bytes of this command, while it is selected

    def busy(self, now):
        return self.stuck or now < self.busy_until

    def select(self, selected, now):
        if selected and now < self.deaf_until:
            raise Fault("selected while entering or leaving deep power-down")
        if not selected and self.heard and self.fitted:
            self.execute(self.heard, now)
        self.heard = b"" if selected else None

    def exchange(self, data, now):
        if self.heard is None:
            raise Fault("clocked without being selected")
        start = len(self.heard)
        self.heard += data
        command = self.heard[0]
        if not self.fitted:
            return bytes(len(data))  # MicroPython pulls MISO down
        if self.powered_down and command != WAKE:
            raise Fault("a command in deep power-down")
        if self.busy(now) and command not in (STATUS, WAKE) and not self.stuck:
            raise Fault("a command while busy")
        if command == STATUS:
            return bytes([self.busy(now) | self.write_enabled << 1] * len(data))
        if command == READ_ID and not self.stuck:
            return b"\0\x85\x60\x15"[start : start + len(data)]
        if command == READ and start == 4 and not self.stuck:
            block, offset = divmod(int.from_bytes(self.heard[1:4], "big"), BLOCK_BYTES)
            return self.cells.blocks[block][offset : offset + len(data)]
        return bytes(len(data))

    def execute(self, heard, now):
        command = heard[0]
        if self.busy(now):
            return
        if command in (WAKE, POWER_DOWN):
            self.powered_down = command == POWER_DOWN
            self.deaf_until = now + (POWER_DOWN_US if self.powered_down else WAKE_US)
        elif command == WRITE_ENABLE:
            self.write_enabled = True
        elif command in (PROGRAM, ERASE):
            if not self.write_enabled or (len(heard) == 4) != (command == ERASE):
                raise Fault("a write that was not enabled, or of the wrong length")
            self.write_enabled = False
            block, offset = divmod(int.from_bytes(heard[1:4], "big"), BLOCK_BYTES)
            if command == ERASE:
                self.cells.ioctl(6, block)
            elif offset % PAGE_BYTES + len(heard) - 4 > PAGE_BYTES:
                raise Fault("a program wrapped round its page")
            else:
                self.cells.writeblocks(block, heard[4:], offset)
            if not self.hasty:
                self.busy_until = now + (ERASE_US if command == ERASE else PROGRAM_US)
        elif command not in (READ, STATUS, READ_ID):
            raise Fault("a command that the model lacks")
