"""Moves a mote's files from internal flash to the flash chip. A power cut only postpones it.

It imports nothing of the project's, so that `deploy` can run it beside an older release.
"""

import os

from micropython import const

_PIECE_BYTES = const(512)


def move(source: str, target: str, names: list[str]) -> None:
    """A file goes only when all have their copies, so the mote never sees half of them."""
    for name in names:
        _copy(source + "/" + name, target + "/" + name, target + "/~")
    for name in names:
        os.remove(source + "/" + name)


def _copy(source: str, target: str, draft: str) -> None:
    # The chip has a log file of this name too if the mote once had to do without the chip.
    try:
        append = target.endswith(".log") and os.stat(target)[6] > 0
    except OSError:
        append = False
    if _ends_with(target, source):
        return
    # littlefs shows what was appended only when the file is closed.
    path = target if append else draft
    with open(source, "rb") as old, open(path, "ab" if append else "wb") as new:
        while piece := old.read(_PIECE_BYTES):
            new.write(piece)
    if not append:
        os.rename(draft, target)
    if not _ends_with(target, source):
        raise OSError(5)  # EIO


def _ends_with(target: str, source: str) -> bool:
    try:
        start = os.stat(target)[6] - os.stat(source)[6]
    except OSError:
        return False
    if start < 0:
        return False
    with open(source, "rb") as old, open(target, "rb") as new:
        new.seek(start)
        while piece := old.read(_PIECE_BYTES):
            if new.read(_PIECE_BYTES) != piece:
                return False
    return True
