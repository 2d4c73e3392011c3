"""The plain files inside a file, within the limits on size."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import SEEK_END, BytesIO, TextIOWrapper
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO

from epiboletim.bot.sources.parsing.dbf_header import Header, damaged, header_of, is_dbf
from epiboletim.bot.sources.parsing.streams import streamed
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import FetchSettings

MEGABYTE = 1_000_000
# Real tables shrink about 20 times. Past this ratio and size a file is refused without waiting for the limit.
BOMB_RATIO, BOMB_BYTES = 300, 100 * MEGABYTE
MAX_DEPTH, MAX_MEMBERS = 3, 1000
DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
LARGE = 100 * MEGABYTE  # a zip's member of this size is unpacked as it is read
NEEDS_SEEKING = (b"PK", b"PAR1", b"\x1f\x8b", b"\xd0\xcf")
DBC_CHECKSUM = 4  # bytes between the header and the compressed records
STRAY_BYTES = "epiboletim.stray-bytes"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Rows pasted in from another program should not cost the file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows_1252)


class NoData(EpiBoletimError):
    """The file is not there, or has no figure yet."""


class NotATable(EpiBoletimError):
    """Beside real tables, as a zip's read-me or a workbook's cover or monthly summary, it is passed over."""


@dataclass(frozen=True)
class Part:
    name: str  # for messages
    content: IO[bytes]

    def start(self, size: int) -> bytes:
        self.content.seek(0)
        return self.content.read(size)

    @contextmanager
    def text(self, encoding: str) -> Iterator[TextIOWrapper]:
        self.content.seek(0)
        errors = STRAY_BYTES if encoding in ("utf-8", "cp1252") else "strict"
        text = TextIOWrapper(self.content, encoding, errors, newline="")
        try:
            yield text
        finally:
            if not self.content.closed:
                text.detach()  # or it would close the file

    def ends_a_line(self) -> bool:
        self.content.seek(max(self.size - 4, 0))
        return self.content.read().rstrip(b"\0").endswith((b"\n", b"\r"))

    @property
    def size(self) -> int:
        return self.content.seek(0, SEEK_END)


def check_size(name: str, size: int, limits: FetchSettings) -> None:
    if size > limits.max_megabytes * MEGABYTE:
        sentence = "{file}: larger than {most:g} MB (setting `fetch.max_megabytes`)."
        raise EpiBoletimError(Remark("too_large", sentence, file=name, most=limits.max_megabytes))


def check_ratio(name: str, unpacked: int, packed: int) -> None:
    if unpacked > max(BOMB_BYTES, BOMB_RATIO * packed):
        raise EpiBoletimError(
            Remark(
                "bomb",
                "{file}: unpacks to more than {ratio} times its size, like a decompression bomb.",
                file=name,
                ratio=BOMB_RATIO,
            )
        )


def unpack(file: Part, limits: FetchSettings) -> Iterator[Part]:
    """Each part can be read until the next is asked for."""
    try:
        yield from _Unpacker(file, limits).parts(file, 0)
    except DAMAGED as error:
        raise _damaged(file.name, error) from error


def _damaged(name: str, error: Exception) -> EpiBoletimError:
    return EpiBoletimError(
        Remark("damaged", "{file}: the compressed file is damaged or cut off ({problem}).", file=name, problem=error)
    )


class _Unpacker:
    def __init__(self, file: Part, limits: FetchSettings) -> None:
        self.name, self.packed, self.unpacked, self.limit = file.name, file.size, 0, limits.max_unpacked_megabytes
        self.in_memory = isinstance(file.content, BytesIO)  # as an upload of patients' rows is, and must stay

    def parts(self, file: Part, depth: int) -> Iterator[Part]:
        if depth > MAX_DEPTH:
            raise EpiBoletimError(
                Remark("bomb", "{file}: compressed more than {depth} times over.", file=self.name, depth=MAX_DEPTH)
            )
        magic = file.start(32)
        file.content.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=file.content, mode="rb") as stream:
                yield from self._inflated(file.name, stream, depth, file.content.tell)
        elif magic.startswith(b"PK\x03\x04"):
            yield from self._members(file, depth)
        elif is_dbf(magic) and _is_dbc(file, header := header_of(file.name, file.content)):
            self.unpacked += header.end
            self._check(self.unpacked)
            with streamed(partial(_dbc_blocks, file, header), header.end) as plain:
                yield Part(file.name, plain)
        else:
            yield file

    def _members(self, file: Part, depth: int) -> Iterator[Part]:
        with zipfile.ZipFile(file.content) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            declared = sum(member.file_size for member in members)
            self._check(self.unpacked + declared)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
                self.unpacked += declared
                yield file
                return
            if len(members) > MAX_MEMBERS:
                raise EpiBoletimError(
                    Remark("too_many_files", "{file}: holds more than {most} files.", file=file.name, most=MAX_MEMBERS)
                )
            for member in members:
                if member.is_dir() or PurePosixPath(member.filename).name.startswith((".", "~$")):
                    continue
                if member.flag_bits & 1:
                    raise EpiBoletimError(
                        Remark("password", "{file}: protected by a password. Unpack it first.", file=file.name)
                    )
                name = Remark("member", "{file}, {title}", file=file.name, title=member.filename)
                yield from self._member(name, archive, member, depth)

    def _member(self, name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, depth: int) -> Iterator[Part]:
        with archive.open(member) as stream:
            is_written = member.file_size < LARGE or stream.read(4).startswith(NEEDS_SEEKING)
            stream.seek(0)
            if is_written:
                yield from self._inflated(name, stream, depth, lambda: member.compress_size)
                return
        self.unpacked += member.file_size  # zipfile never gives more than this
        with streamed(partial(_member_blocks, name, archive, member), member.file_size) as plain:
            yield from self.parts(Part(name, plain), depth + 1)

    def _inflated(
        self, name: str, stream: IO[bytes] | gzip.GzipFile, depth: int, consumed: Callable[[], int]
    ) -> Iterator[Part]:
        with BytesIO() if self.in_memory else TemporaryFile() as plain:
            while block := stream.read(MEGABYTE):
                self.unpacked += len(block)
                self._check(self.unpacked)
                check_ratio(self.name, plain.tell(), consumed())  # a large bomb shows long before its end
                plain.write(block)
            yield from self.parts(Part(name, plain), depth + 1)

    def _check(self, size: int) -> None:
        if size > self.limit * MEGABYTE:
            raise EpiBoletimError(
                Remark(
                    "unpacks_too_large",
                    "{file}: unpacks to more than {most:g} MB (setting `fetch.max_unpacked_megabytes`).",
                    file=self.name,
                    most=self.limit,
                )
            )
        check_ratio(self.name, size, self.packed)


def _member_blocks(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Generator[bytes, None, None]:
    try:
        with archive.open(member) as stream:
            yield from iter(partial(stream.read, MEGABYTE), b"")
            if stream.tell() < member.file_size:
                raise EOFError("it is shorter than it says")
    except DAMAGED as error:
        raise _damaged(name, error) from error


def _is_dbc(file: Part, header: Header) -> bool:
    """DATASUS's DBC is a DBF whose records are compressed."""
    start = file.start(header.size + DBC_CHECKSUM + 2)[header.size :]
    is_whole_dbf = 0 <= file.size - header.end <= 1 and start[:1] in b" *"
    return len(start) == DBC_CHECKSUM + 2 and start[-2] <= 1 and 4 <= start[-1] <= 6 and not is_whole_dbf


def _dbc_blocks(file: Part, header: Header) -> Generator[bytes, None, None]:
    from epiboletim.bot.sources.parsing.imploded import ImplodedError, exploded  # numba is slow to import

    yield file.start(header.size)
    file.content.seek(header.size + DBC_CHECKSUM)
    left = header.end - header.size
    try:
        for block in exploded(file.content):
            left -= len(block)
            if left < -1:  # a byte may mark the end
                raise ImplodedError("its compressed records are longer than its header says")
            yield block
        if left > 0:
            raise ImplodedError("it ends before its last record")
    except ImplodedError as error:
        raise damaged(file.name, str(error)) from None
