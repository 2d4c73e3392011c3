"""A large CSV in pieces that end with a row, parsed on two threads."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

import numpy as np
import pyarrow as pa

from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, STRAY_BYTES, Part

CHUNK, THREADS = 4 * MEGABYTE, 2
ASCII_FIRST = ("utf-8", "cp1252", "cp850", "mac-roman", "iso8859-1", "ascii")  # bytes below 128 are always ASCII


def chunks(file: Part, encoding: str, delimiter: str, skip: int) -> Iterator[memoryview]:
    """UTF-8, after the first `skip` rows. Decoding costs a third as much as parsing, so ASCII is left as it is."""
    as_bytes = encoding in ASCII_FIRST
    with file.text("latin-1" if as_bytes else encoding) as text:
        skipped = 0

        def next_line() -> str:
            nonlocal skipped
            skipped += len(line := text.readline())
            return line

        deque(islice(csv.reader(iter(next_line, ""), delimiter=delimiter, skipinitialspace=True), skip), 0)
        if not as_bytes:
            yield from _whole_rows(lambda: text.read(CHUNK).encode(), "utf-8")
            return
    file.content.seek(skipped)
    yield from _whole_rows(lambda: file.content.read(CHUNK), encoding)


def _whole_rows(read: Callable[[], bytes], encoding: str) -> Iterator[memoryview]:
    rest, errors = b"", STRAY_BYTES if encoding in ("utf-8", "cp1252") else "strict"
    while data := rest + (more := read()):
        end = _last_row_end(data, is_last=not more)
        chunk, rest = memoryview(data)[:end], data[end:]
        if end:
            yield chunk if data.isascii() else memoryview(str(chunk, encoding, errors).encode())


def _last_row_end(data: bytes, is_last: bool) -> int:
    """A line may also end inside a quoted cell."""
    newline = b"\n" if b"\n" in data else b"\r"
    end = len(data) if is_last else data.rfind(newline) + 1
    quotes = np.count_nonzero(np.frombuffer(data, np.uint8, end) == ord('"')) if b'"' in data else 0
    while quotes % 2 and not is_last and len(data) - end < MEGABYTE:
        before = data.rfind(newline, 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', before, end), before
    if quotes % 2 or len(data) - end >= MEGABYTE:
        raise pa.ArrowInvalid("unpaired quotation mark")
    return end


def parsed_ahead(pieces: Iterable[memoryview], parse: Callable[[memoryview], pa.Table]) -> Iterator[pa.Table]:
    """In order, and never more than a few pieces ahead."""
    with ThreadPoolExecutor(THREADS) as threads:
        waiting = deque[Future[pa.Table]]()
        for piece in pieces:
            waiting.append(threads.submit(parse, piece))
            if len(waiting) > THREADS:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
