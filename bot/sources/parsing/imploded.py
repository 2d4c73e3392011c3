"""PKWARE's "implode", which compresses a DBC file's records, undone a block at a time.

The libraries for it take a whole file with no limit on its size, and have no builds for recent versions of Python.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Lookup = NDArray[np.int32]
BLOCK, WINDOW, LONGEST_COPY, LONGEST_CODE = 1 << 22, 4096, 518, 13
LONGEST_STEP = 4  # bytes of input that one literal or one copy may take
MORE, ENDED, WRONG = range(3)
# The format's three fixed prefix codes: each symbol's length in bits, as a hexadecimal digit.
LITERALS = (
    "bcccccccc87cc7ccccccccccccdccccc4a8caca87789767876777787788cb79b"
    "c676657886b967667b66679899b8b9c8c566656665b756556a55558788abbccc"
    "ddddddddddddddddddddddddddddddddddddddddddddddddcccccccccccccccc"
    "ccccccccccccccccccccccccccccccccdcdddcdddcddddcdddcccddddddddddd"
)
LENGTHS = "2333444555566677"
DISTANCES = "2445555666666666666666777777777777777777777777778888888888888888"
SHORTEST = np.array([3, 2, 4, 5, 6, 7, 8, 9, 10, 12, 16, 24, 40, 72, 136, 264])  # copy, for each symbol of LENGTHS


class ImplodedError(ValueError):
    pass


def _lookup(lengths: str) -> Lookup:
    """The next bits of input -> 16 times their symbol, plus its length. Codes are canonical, reversed and inverted."""
    table, code, before = np.zeros(1 << LONGEST_CODE, dtype=np.int32), 0, 0
    for length, symbol in sorted((int(digit, 16), symbol) for symbol, digit in enumerate(lengths)):
        code <<= length - before
        table[int(f"{code ^ ((1 << length) - 1):0{length}b}"[::-1], 2) :: 1 << length] = 16 * symbol + length
        code, before = code + 1, length
    return table


def exploded(source: IO[bytes]) -> Iterator[bytes]:
    """From the source's position to the mark of the end."""
    coded, distance_bits = source.read(2).ljust(2, b"\xff")
    if coded > 1 or not 4 <= distance_bits <= 6:
        raise ImplodedError("it is not compressed as a DBC file is")
    literals = _lookup(LITERALS) if coded else np.arange(1 << LONGEST_CODE, dtype=np.int32) % 256 * 16 + 8
    lookups = np.stack([literals, _lookup(LENGTHS), _lookup(DISTANCES)])
    out, written, data, bit, outcome = np.empty(BLOCK, dtype=np.uint8), 0, b"", 0, MORE
    while outcome == MORE:
        more = source.read(BLOCK // 8) if len(data) - bit // 8 < BLOCK // 8 else None
        data, bit, start = data[bit // 8 :] + (more or b""), bit % 8, written
        stop = 8 * (len(data) - (0 if more == b"" else LONGEST_STEP))
        padded = np.frombuffer(data + bytes(2 * LONGEST_STEP), np.uint8)
        outcome, bit, written = _explode(padded, bit, stop, out, written, lookups, distance_bits)
        if bit > 8 * len(data) or (outcome == MORE and more == b"" and bit == stop):
            raise ImplodedError("it ends before its last record")
        if outcome == WRONG:
            raise ImplodedError("its compressed records are spoilt")
        yield out[start:written].tobytes()
        if written > WINDOW:
            out[:WINDOW], written = out[written - WINDOW : written].copy(), WINDOW


@njit(cache=True, nogil=True)
def _explode(
    data: Bytes, bit: int, stop: int, out: Bytes, written: int, lookups: Lookup, distance_bits: int
) -> tuple[int, int, int]:
    mask = (1 << LONGEST_CODE) - 1
    while bit < stop and written < len(out) - LONGEST_COPY:
        bits = 0
        for n in range(LONGEST_STEP + 1):
            bits |= int(data[(bit >> 3) + n]) << (8 * n)
        bits >>= bit & 7
        is_copy = bits & 1
        entry = int(lookups[is_copy, (bits >> 1) & mask])
        symbol, used = entry >> 4, 1 + (entry & 15)
        if not is_copy:
            out[written] = symbol
            bit, written = bit + used, written + 1
            continue
        extra = max(symbol - 7, 0)
        length = SHORTEST[symbol] + ((bits >> used) & ((1 << extra) - 1))
        used += extra
        if length > LONGEST_COPY:
            return ENDED, bit + used, written
        entry = int(lookups[2, (bits >> used) & mask])
        used, extra = used + (entry & 15), 2 if length == 2 else distance_bits
        distance = ((entry >> 4) << extra) + ((bits >> used) & ((1 << extra) - 1)) + 1
        if distance > written:
            return WRONG, bit, written
        for n in range(written, written + length):
            out[n] = out[n - distance]
        bit, written = bit + used + extra, written + length
    return MORE, bit, written
