"""A mote's flash, in memory."""

import errno
from collections.abc import Callable, Iterator

from ltcds_host.archive.envelopes import Scanner
from ltcds_host.emulator import boards


class MemoryFlash:
    def __init__(self, on_append: Callable[[bytes], None] | None = None) -> None:
        self.files: dict[str, bytearray] = {}
        self.failure = 0  # the errno with which writes fail, if any
        self.writes = 0
        self.appended = 0  # bytes, those since evicted included
        self._on_append = on_append

    def names(self) -> list[str]:
        return list(self.files)

    def size(self, name: str) -> int:
        return len(self._file(name))

    def read(self, name: str, offset: int, size: int) -> bytes:
        return bytes(self._file(name)[offset : offset + size])

    def write(self, name: str, data: bytes, append: bool) -> None:
        if self.failure:
            raise OSError(self.failure, name)
        if append:
            self.files.setdefault(name, bytearray()).extend(data)
            self.appended += len(data)
        else:
            self.files[name] = bytearray(data)
        self.writes += 1
        if self._on_append:
            self._on_append(bytes(data))

    def remove(self, name: str) -> None:
        self._file(name)
        del self.files[name]

    def logs(self) -> list[bytearray]:
        return [self.files[name] for name in sorted(self.files) if name.endswith(".log")]

    def bodies(self) -> Iterator[bytes]:
        """Those of the intact records in the log."""
        for log in self.logs():
            yield from Scanner().feed(bytes(log), last=True)

    def _file(self, name: str) -> bytearray:
        if name not in self.files:
            raise OSError(errno.ENOENT, name)
        return self.files[name]


class TimedFlash:
    """The same flash as the agent of a board sees it, where each use takes its time."""

    def __init__(
        self, flash: MemoryFlash, chip: boards.Flash, spend: Callable[[int, float, bool], None]
    ) -> None:
        self._flash = flash
        self._chip = chip
        self._spend = spend  # instructions, the chip's milliseconds, and whether it writes
        self._open = ""  # the boards keep the file that was last read open, until a write

    def names(self) -> list[str]:
        self._spend(boards.FLASH_NAMES_WORK, 0, False)
        return self._flash.names()

    def size(self, name: str) -> int:
        self._spend(boards.FLASH_SIZE_WORK, 0, False)
        return self._flash.size(name)

    def read(self, name: str, offset: int, size: int) -> bytes:
        data = self._flash.read(name, offset, size)
        work = boards.FLASH_READ_WORK + (name != self._open) * boards.FLASH_OPEN_WORK
        self._open = name
        self._spend(work, len(data) / 1024 * self._chip.read_ms_per_kb, False)
        return data

    def write(self, name: str, data: bytes, append: bool) -> None:
        copied = len(self._flash.files.get(name, b"")) % boards.FLASH_BLOCK_BYTES if append else 0
        self._open = ""
        self._spend(boards.FLASH_WRITE_WORK, self._chip.write_ms(copied + len(data), append), True)
        self._flash.write(name, data, append)

    def remove(self, name: str) -> None:
        self._open = ""
        self._spend(boards.FLASH_WRITE_WORK, 0, False)
        self._flash.remove(name)
