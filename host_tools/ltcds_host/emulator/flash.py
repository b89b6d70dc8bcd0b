"""A mote's flash, in memory."""

import errno
from collections.abc import Callable, Iterator

from ltcds_host.archive.envelopes import Scanner


class MemoryFlash:
    def __init__(self, on_append: Callable[[bytes], None] | None = None) -> None:
        self.files: dict[str, bytearray] = {}
        self.failure = 0  # the errno with which writes fail, if any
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
        if not append:
            self.files[name] = bytearray(data)
            return
        self.files.setdefault(name, bytearray()).extend(data)
        if self._on_append:
            self._on_append(data)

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
