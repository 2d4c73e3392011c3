"""Frozen values to bytes and back.

The format: a version byte, then zlib over a 4-byte length, that much JSON, and the arrays' numbers. Fields are stored
by name, so a later release may add a field with a default or drop one, and still open what is stored. Renaming a
field, or a class that stands in a union, needs a migration.
"""

import dataclasses
import datetime as dt
import math
import struct
import types
import zlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic_core import from_json, to_json  # twice as quick as `json`, with the same values

from epiboletim.forecasting.grids import Compact

Value = TypeVar("Value")
_Reader = Callable[[Any, "_Numbers"], Any]

VERSION = b"\x01"
EFFORT = 5  # zlib's usual 6 takes a third longer, for 1% less
CLASS, ARRAY = "$", "#"
_AS_THEY_ARE = frozenset({type(None), str, int, float, bool})
_SEQUENCES, _ARRAYS = (tuple, list), (np.ndarray, Compact)
_Numbers = dict[str, np.ndarray]  # by dtype


def encode(value: object) -> bytes:
    """Arrays of floats are kept in single precision."""
    writer = _Writer()
    tree = writer.plain(value)
    blocks = {dtype: np.concatenate(parts) for dtype, parts in writer.parts.items()}
    sizes = {dtype: len(block) for dtype, block in blocks.items()}
    text = to_json([sizes, tree], inf_nan_mode="constants")
    # Grouping each number's first bytes, then its second..., brings the alike ones together for zlib.
    planes = [block.view(np.uint8).reshape(-1, block.itemsize).T.tobytes() for block in blocks.values()]
    return VERSION + zlib.compress(b"".join([struct.pack("<I", len(text)), text, *planes]), EFFORT)


def decode(kind: type[Value], data: bytes) -> Value:
    if data[:1] != VERSION:
        raise ValueError(f"unknown storage format {data[:1]!r}")
    raw = zlib.decompress(data[1:])
    offset = 4 + struct.unpack_from("<I", raw)[0]
    sizes, tree = from_json(raw[4:offset])
    numbers = {}
    for dtype, size in sizes.items():
        width = np.dtype(dtype).itemsize
        planes = np.frombuffer(raw, np.uint8, size * width, offset).reshape(width, size)
        numbers[dtype] = np.ascontiguousarray(planes.T).view(dtype).ravel()
        offset += size * width
    value: Value = _reader(kind)(tree, numbers)  # type: ignore[arg-type]
    return value


class _Writer:
    def __init__(self) -> None:
        self.parts: dict[str, list[np.ndarray]] = {}
        self._sizes: dict[str, int] = {}

    def plain(self, value: Any) -> Any:
        if (kind := type(value)) in _AS_THEY_ARE:
            return value
        if names := _field_names(kind):  # type: ignore[arg-type]
            tree = {CLASS: kind.__name__}
            for name in names:
                field = getattr(value, name)
                tree[name] = field if type(field) in _AS_THEY_ARE else self.plain(field)
            return tree
        if isinstance(value, dt.date):
            return value.isoformat()
        if isinstance(value, _SEQUENCES):
            return [self.plain(item) for item in value]
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, _ARRAYS):
            return self._array(np.asarray(value))
        if isinstance(value, Mapping):
            return {
                key if type(key) is str else self.plain(key): item if type(item) is float else self.plain(item)
                for key, item in value.items()
            }
        if not dataclasses.is_dataclass(kind):
            raise TypeError(f"a {kind.__name__} cannot be stored")
        return {CLASS: kind.__name__}

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        dtype = "<f4" if array.dtype.kind == "f" else array.dtype.newbyteorder("<").str
        start = self._sizes.get(dtype, 0)
        self.parts.setdefault(dtype, []).append(array.astype(dtype).ravel())
        self._sizes[dtype] = start + array.size
        return {ARRAY: [dtype, start, array.shape]}


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    """Empty for all but records."""
    if not dataclasses.is_dataclass(kind) or issubclass(kind, Compact):
        return ()
    return tuple(field.name for field in dataclasses.fields(kind))


@cache
def _reader(kind: Any) -> _Reader:
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if hasattr(origin, "__value__"):  # a type alias, as NumPy's NDArray is in its newer releases
        return _reader(origin.__value__)
    if origin in (Union, types.UnionType):
        return _union_reader(arguments)
    if dataclasses.is_dataclass(origin) and isinstance(origin, type):
        return _record_reader(origin)
    if origin is np.ndarray:
        return _read_array
    if origin is dt.date:
        return lambda tree, _: dt.date.fromisoformat(tree)
    if origin is tuple and arguments[-1] is Ellipsis:
        item = _reader(arguments[0])
        return lambda tree, numbers: tuple(item(branch, numbers) for branch in tree)
    if origin is tuple:
        items = [_reader(argument) for argument in arguments]
        return lambda tree, numbers: tuple(item(branch, numbers) for item, branch in zip(items, tree, strict=True))
    if origin in (Mapping, dict):
        key = (lambda text, _: int(text)) if arguments[0] is int else _reader(arguments[0])
        entry = _reader(arguments[1])
        return lambda tree, numbers: {key(name, numbers): entry(branch, numbers) for name, branch in tree.items()}
    return _as_it_is


def _as_it_is(tree: Any, _: _Numbers) -> Any:
    return tree


def _read_array(tree: Any, numbers: _Numbers) -> np.ndarray:
    dtype, start, shape = tree[ARRAY]
    return numbers[dtype][start : start + math.prod(shape)].reshape(shape)


def _record_reader(kind: type) -> _Reader:
    hints = get_type_hints(kind)
    readers = {name: _reader(hints[name]) for name in _field_names(kind)}

    def read_record(tree: Any, numbers: _Numbers) -> Any:
        found = {}
        for name, read in readers.items():
            if name in tree:
                found[name] = tree[name] if read is _as_it_is else read(tree[name], numbers)
        return kind(**found)

    return read_record


def _union_reader(kinds: tuple[Any, ...]) -> _Reader:
    """Records are told apart by name; beside them and None, a union may hold one more kind of value."""
    records = {
        kind.__name__: _reader(kind) for kind in kinds if isinstance(kind, type) and dataclasses.is_dataclass(kind)
    }
    others = [_reader(kind) for kind in kinds if kind is not type(None) and not dataclasses.is_dataclass(kind)]

    def read(tree: Any, numbers: _Numbers) -> Any:
        if tree is None:
            return None
        return (records[tree[CLASS]] if isinstance(tree, dict) and CLASS in tree else others[0])(tree, numbers)

    return read
