"""Finds littlefs on a XIAO's flash chip, or puts it there. It leaves the heap after the boot.

It imports nothing of the project's, so that `deploy` can run it on a bare board.
"""

import vfs
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_boards.spi_flash import Chip

_PATH = const("/chip")
_READ_ID = const(0x9F)
_JEDEC_ID = const(b"\x85\x60\x15")
_FORMAT_BYTES = const(256)  # formatting writes less than this to each of the first two blocks
_READ_BYTES = const(64)  # a file of four times this stays inline, where rewriting erases no block
_LOOKAHEAD_BYTES = const(64)  # a bit for each block


def chip_answers(chip: "Chip") -> bool:
    # A reset of the processor alone can find it in the middle of an erase.
    return not chip.finish() and chip.ask(_READ_ID, 4)[1:] == _JEDEC_ID


def mount_chip(chip: "Chip") -> str:
    """The path of its files, or "" if it is absent, broken or full of something else."""
    if _PATH in [path for _, path in vfs.mount()]:
        vfs.umount(_PATH)
    try:
        if not chip_answers(chip):
            return ""
        try:
            files = _open(chip)
        except OSError:
            if not _blank(chip):
                return ""
            vfs.VfsLfs2.mkfs(chip)  # type: ignore[arg-type]  # the stubs want a subclass
            files = _open(chip)
        vfs.mount(files, _PATH)
    except OSError:
        return ""
    finally:
        chip.power_down()
    return _PATH + "/"


def _open(chip: "Chip") -> "Any":
    littlefs: Any = vfs.VfsLfs2  # abstract, say the stubs
    return littlefs(chip, readsize=_READ_BYTES, lookahead=_LOOKAHEAD_BYTES, mtime=False)


def _blank(chip: "Chip") -> bool:
    """Whether the first two blocks hold nothing, or only what a power cut left of a format."""
    page = bytearray(_FORMAT_BYTES)
    for offset in range(_FORMAT_BYTES, 4_096, _FORMAT_BYTES):
        for block in (0, 1):
            if chip.readblocks(block, page, offset) or min(page) != 0xFF:
                return False
    return True
