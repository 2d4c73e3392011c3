"""A file that is unpacked as it is read, so that gigabytes of patients' rows are never written out."""

import io
from collections.abc import Callable, Generator
from typing import IO, Any

Blocks = Callable[[], Generator[bytes, None, None]]


def streamed(blocks: Blocks, size: int) -> IO[bytes]:
    """Going back begins `blocks` anew, which is cheap only for a look at the start."""
    return io.BufferedReader(_Stream(blocks, size))


class _Stream(io.RawIOBase):
    def __init__(self, blocks: Blocks, size: int) -> None:
        self._begin, self._size, self._position = blocks, size, 0
        self._blocks, self._block, self._start = blocks(), memoryview(b""), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._start:
            self._blocks.close()
            self._blocks, self._block, self._start = self._begin(), memoryview(b""), 0
        while self._position >= self._start + len(self._block):
            if (block := next(self._blocks, None)) is None:
                return 0
            self._start, self._block = self._start + len(self._block), memoryview(block)
        part = self._block[self._position - self._start :][: len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def close(self) -> None:
        self._blocks.close()
        super().close()
