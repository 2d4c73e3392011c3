"""Compiled templates, kept between processes: compiling them takes as long as rendering an edition."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket, FileSystemBytecodeCache

from epiboletim.reports import portuguese


class _Optional(FileSystemBytecodeCache):
    """A full disk or a damaged file only costs the compiling."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def compiled_templates() -> FileSystemBytecodeCache | None:
    """In the user's own temporary folder, if there can be one."""
    # Jinja notices a changed template, but not changed options, nor changed filters whose results it folded in.
    code = [Path(__file__).with_name("jinja.py"), Path(portuguese.__file__)]
    release = hashlib.sha256(jinja2.__version__.encode() + b"".join(path.read_bytes() for path in code)).hexdigest()
    try:
        return _Optional(pattern=f"epiboletim-{release[:12]}-%s.cache")
    except (OSError, RuntimeError):
        return None
