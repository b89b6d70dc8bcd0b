"""Plays a mote's writes, over and over, through its store onto real littlefs."""

import json
import os

import vfs

from ltcds_boards import chip_files
from ltcds_boards.flash import Folder
from ltcds_node.storage.store import Store
from ltcds_protocol.counters import COUNTERS, EVICTIONS, FLASH_ERRORS
from tests.boards.models.flash import BLOCK_BYTES, ERASED
from tests.boards.models.world import Namespace


class Cells:
    """A block device that only counts, and so is fast."""

    def __init__(self, blocks):
        self.blocks = [memoryview(bytearray(ERASED)) for _ in range(blocks)]
        self.erases = [0] * blocks

    def readblocks(self, block, buffer, offset):
        buffer[:] = self.blocks[block][offset : offset + len(buffer)]

    def writeblocks(self, block, buffer, offset):
        self.blocks[block][offset : offset + len(buffer)] = buffer

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] += 1
            self.blocks[block][:] = ERASED
        return len(self.blocks) if operation == 4 else BLOCK_BYTES if operation == 5 else 0


def measure(path):
    """Print the epochs that the log holds, and how often each block is erased once it is full."""
    with open(path) as file:
        plan = json.load(file)
    cells = Cells(plan["blocks"])
    vfs.VfsLfs2.mkfs(cells)
    vfs.mount(chip_files._open(cells) if plan["chip"] else vfs.VfsLfs2(cells), "/flash")
    os.chdir("/flash")
    for name, size in plan["code_bytes"].items():
        with open(name, "wb") as file:
            file.write(bytes(size))
    counters = [0] * COUNTERS
    runtime = Namespace(config=Namespace(flash_bytes=plan["flash_bytes"]), counters=counters)
    store = Store(runtime, Folder("data", True))

    def play(epoch, checkpoints):
        for name, size in plan["epochs"][epoch % len(plan["epochs"])]:
            if name.endswith(".log"):
                store.append(bytes(size), epoch)
            elif checkpoints:
                store.save(name, bytes(size))

    epoch = 0
    while not counters[EVICTIONS]:
        play(epoch, False)
        epoch += 1
    held = epoch - store.segments()[0]
    cells.erases = [0] * plan["blocks"]
    for later in range(plan["counted_epochs"]):
        play(epoch + later, True)
    assert not counters[FLASH_ERRORS]
    print(json.dumps([held, cells.erases]))
