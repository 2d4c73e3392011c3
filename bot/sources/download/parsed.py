"""A large download's table, saved beside it once read: late reports are learnt from the same dozen week after week.

The copy is only a short cut. It is used if the download, the settings and the program are those that made it.
"""

import hashlib
import io
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import TypeAdapter

from epiboletim.bot.sources.download.shelf import PARSED
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.files import writing

READERS = ("bot.sources", "bot.places", "bot.system", "config", "forecasting")  # all that reading a file draws on
SEAL_BYTES = 32


def parsed_once(download: Path, settings: str, read: Callable[[], Table], *, save: bool) -> Table:
    """What `read` gives for the file `download`. `settings` is everything else that it depends on."""
    with download.open("rb") as content:
        key = hashlib.file_digest(content, "sha256").digest() + _program() + settings.encode()
    path = download.with_name(download.name + PARSED)
    with suppress(OSError):
        saved = path.read_bytes()
        if saved[:SEAL_BYTES] == _seal(key, body := saved[SEAL_BYTES:]):
            return _opened(body)
    table = read()
    if save:
        with suppress(OSError), writing(path) as stream:
            stream.write(_seal(key, body := _saved(table)) + body)
    return table


def _seal(key: bytes, body: bytes) -> bytes:
    """One check for a copy that is out of date and for one that is damaged."""
    return hashlib.sha256(key + hashlib.sha256(body).digest()).digest()


@cache
def _program() -> bytes:
    """The code itself, since a checkout changes while its version number stays."""
    digest = hashlib.sha256(f"{np.__version__} {pd.__version__} {pa.__version__}".encode())
    for package in READERS:
        folder = Path(import_module(f"epiboletim.{package}").__path__[0])
        for path in sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".toml")):
            digest.update(path.read_bytes())
    return digest.digest()


@cache
def _fields() -> dict[str, TypeAdapter[Any]]:
    return {name: TypeAdapter(kind) for name, kind in get_type_hints(Table).items() if name != "rows"}


def _saved(table: Table) -> bytes:
    rows = table.rows.copy(deep=False)
    rows.attrs = {name: kind.dump_json(getattr(table, name)).decode() for name, kind in _fields().items()}
    return rows.to_parquet(compression="zstd")


def _opened(body: bytes) -> Table:
    rows = pd.read_parquet(io.BytesIO(body))
    texts, rows.attrs = rows.attrs, {}
    pa.default_memory_pool().release_unused()
    return Table(rows, **{name: kind.validate_json(texts[name]) for name, kind in _fields().items()})
