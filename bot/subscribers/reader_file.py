"""A list of subscribers in a file, read as people and spreadsheets save it. A doubtful cell is an error."""

import csv
import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar
from zoneinfo import ZoneInfo

from epiboletim.bot.places.names import fold, health_region, label, municipality, state_or_brazil
from epiboletim.bot.sources.parsing.dates import parse_dates
from epiboletim.bot.sources.parsing.grids import Grid, SheetGrid, TextGrid, grids, tidy_text
from epiboletim.bot.sources.parsing.numerals import CellError, is_missing
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.store.subscribers import EVERY_MONITOR, Choice, Frequency, Status
from epiboletim.bot.subscribers.addresses import clean_address
from epiboletim.bot.subscribers.catalogue import Catalogue
from epiboletim.bot.subscribers.roster import ReaderRow
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ReadSettings

T = TypeVar("T")

# Compared without case, accents, spaces or punctuation.
HEADERS = {
    "email": ("email", "emails", "emailaddress", "mail", "enderecodeemail", "correioeletronico"),
    "regions": ("regions", "region", "regiao", "regioes", "local", "locais", "location", "locations"),
    "monitors": ("monitors", "monitor", "monitores", "doenca", "doencas"),
    "frequency": ("frequency", "frequencia"),
    "status": ("status", "situacao"),
    "consented_at": ("consentedat", "consentimento", "datadoconsentimento"),
}
FREQUENCIES: dict[Frequency, tuple[str, ...]] = {
    "every": ("", "sempre", "everyedition", "cadaedicao", "acadaedicao", "daily", "diaria", "diario"),
    "weekly": ("semanal", "umavezporsemana"),
    "worsening": ("piora", "soquandopiorar"),
    "alert": ("alerta", "soquandooalertamudar"),
}
STATUSES: dict[Status, tuple[str, ...]] = {
    "active": ("", "ativo", "ativa", "confirmed", "confirmado", "subscribed", "enabled"),
    "unsubscribed": ("cancelado", "cancelada", "descadastrado", "inativo", "blocklisted"),
    "bounced": ("devolvido", "cleaned"),
}


def read_reader_file(
    file: Part, catalogue: Catalogue, zone: ZoneInfo, default_regions: Sequence[str]
) -> tuple[list[ReaderRow], list[str]]:
    """The good rows, and one remark for each bad one."""
    path = file.name
    header_row, header, rows = _table(file)
    columns = _columns(path, header)
    if "regions" not in columns and not default_regions:
        sentence = "{path} has no `regions` column: add one, or give everyone a region with --region"
        raise EpiBoletimError(Remark("list_no_regions", sentence, path=path))
    fallback = "|".join(default_regions)
    filled = {number: row for number, row in enumerate(rows, header_row + 1) if any(row) and row != header}
    cells = {n: {name: row[at] if at < len(row) else "" for name, at in columns.items()} for n, row in filled.items()}
    instants = _instants(path, {row.get("consented_at", "") for row in cells.values()}, zone)
    entries, faults = [], list[str]()
    for number, row in filled.items():
        try:
            if any(row[len(header) :]):
                sentence = "{cells} cells under a header of {columns}; put | between regions"
                raise ValueError(Remark("list_cells", sentence, cells=len(row), columns=len(header)))
            entries.append(_entry(cells[number], catalogue, fallback, instants))
        except ValueError as error:
            faults.append(Remark("list_row", "{path}, row {row}: {fault}", path=path, row=number, fault=error.args[0]))
    return entries, faults


def _table(file: Part) -> tuple[int, list[str], list[list[str]]]:
    """The header's row number, the header, and the rows below it."""
    for readings in grids(file, ReadSettings()):
        found = [(grid, n, row) for grid in readings for n, row in enumerate(grid.head(), 1) if _is_header(row)]
        if found:
            grid, number, _ = min(found, key=lambda one: (one[1], -len(one[2])))
            rows = [[_bare(cell) for cell in row] for row in _rows(grid)]
            return number, rows[number - 1], rows[number:]
    sentence = "{path} has no `email` column: its first row should be like email,regions,frequency"
    raise EpiBoletimError(Remark("list_no_email", sentence, path=file.name))


def _is_header(row: Sequence[str]) -> bool:
    return any(fold(cell) in HEADERS["email"] for cell in row)


def _rows(grid: Grid) -> Iterator[list[str]]:
    if isinstance(grid, SheetGrid):
        yield from grid.rows
        return
    if not isinstance(grid, TextGrid):
        raise EpiBoletimError(Remark("list_format", "{path}: save the list as CSV or as a workbook", path=grid.name))
    with grid.file.text(grid.encoding) as text:
        rows = csv.reader(text, delimiter=grid.delimiter, skipinitialspace=True)
        try:
            for row in rows:
                if any("@" in cell.partition("\n")[2] for cell in row):  # it has swallowed the readers below
                    raise csv.Error("a quotation mark is never closed")
                yield row
        except (csv.Error, UnicodeError) as error:
            sentence, line = "{path}, at or above line {line}: {why}", rows.line_num
            raise EpiBoletimError(Remark("list_line", sentence, path=grid.name, line=line, why=error)) from error


def _bare(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking the cell for a formula."""
    return re.sub(r"^'(?='*[=+@-]|\d+$)", "", tidy_text(cell))


def _columns(path: str, header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for name, spellings in HEADERS.items():
        positions = [position for position, cell in enumerate(header) if fold(cell) in spellings]
        if len(positions) > 1:
            sentence = "{path} has {count} `{column}` columns: keep one"
            raise EpiBoletimError(Remark("list_twice", sentence, path=path, count=len(positions), column=name))
        if positions:
            columns[name] = positions[0]
    return columns


def _instants(path: str, texts: set[str], zone: ZoneInfo) -> dict[str, dt.datetime]:
    """ISO instants are kept whole; any other spelling gives its day."""
    instants = {}
    for text in texts:
        with suppress(ValueError):
            instants[text] = dt.datetime.fromisoformat(text)
    others = sorted(text for text in texts - instants.keys() if not is_missing(text))
    try:
        days = parse_dates(others, ReadSettings())
    except CellError as error:
        sentence = "{path}: consented_at {why}; write dates as 2026-03-20"
        raise EpiBoletimError(Remark("list_dates", sentence, path=path, why=error)) from error
    instants |= {text: dt.datetime.fromordinal(int(day)) for text, day in zip(others, days, strict=True)}
    return {text: instant if instant.tzinfo else instant.replace(tzinfo=zone) for text, instant in instants.items()}


def _entry(
    cells: Mapping[str, str], catalogue: Catalogue, fallback: str, instants: Mapping[str, dt.datetime]
) -> ReaderRow:
    typed = re.sub(r"(?i)^mailto:|^[^<>@]*<(?=[^<>]*>$)|>$", "", cells["email"])
    try:
        email = clean_address(typed)
    except ValueError as error:
        sentence = "{text!r} is not an e-mail address. {why}"
        raise ValueError(Remark("list_address", sentence, text=cells["email"], why=error)) from None
    pairs = list(_pairs(cells.get("regions") or fallback, catalogue))
    if not pairs:
        raise ValueError(Remark("list_no_region", "it names no region; fill it in, or give a default with --region"))
    frequency = _word("frequency", cells.get("frequency", ""), FREQUENCIES)
    monitors = _monitors(cells.get("monitors", ""), catalogue) or {EVERY_MONITOR}
    choice = Choice.of(((id, region) for own, region in pairs for id in own or monitors), frequency)
    status = _word("status", cells.get("status", ""), STATUSES)
    return ReaderRow(email, choice, status, instants.get(cells.get("consented_at", "")))


def _word(column: str, text: str, spellings: Mapping[T, tuple[str, ...]]) -> T:
    for value, others in spellings.items():
        if fold(text) in (value, *others):
            return value
    sentence, allowed = "{column} {text!r} is unknown; allowed: {allowed}", ", ".join(map(str, spellings))
    raise ValueError(Remark("list_word", sentence, column=column, text=text, allowed=allowed))


def _monitors(text: str, catalogue: Catalogue) -> frozenset[str]:
    """By id or by title."""
    titles = [(fold(title), id) for id, title in catalogue.monitors.items()]
    monitors: set[str] = set()
    for part in re.split(r"[|;,]", text.lower()):
        titled = [id for title, id in titles if title == fold(part) and part.strip() not in catalogue.monitors]
        monitors.update(titled or part.split())
    if catalogue.monitors and (unknown := sorted(monitors - catalogue.monitors.keys())):
        sentence = "monitor {text!r} is unknown; allowed: {allowed}"
        raise ValueError(Remark("list_monitor", sentence, text=unknown[0], allowed=", ".join(catalogue.monitors)))
    return frozenset(monitors)


def _pairs(text: str, catalogue: Catalogue) -> Iterator[tuple[frozenset[str], str]]:
    """Each region with its own monitors, which are none unless it is written as in dengue:317070."""
    for part in text.split("|"):
        paired = ":" in part and not catalogue.identify(part.strip())
        for piece in re.split(r"[;,](?=[^;,:]+:)", part) if paired else [part]:
            monitors, _, regions = piece.rpartition(":") if paired else ("", "", piece)
            own = _monitors(monitors, catalogue)
            yield from ((own, region) for region in _regions(regions, catalogue))


def _regions(text: str, catalogue: Catalogue) -> frozenset[str]:
    """Split only what is no place, at ; then , then spaces: a place's name may hold those."""

    def ids(part: str, separators: str) -> Iterator[str]:
        if region := _region(part.strip(), catalogue):
            yield region
        elif separators:
            for piece in filter(str.strip, part.split(separators[0])):
                yield from ids(piece, separators[1:])
        elif all(codes := [_region(word, catalogue) if _is_code(word) else None for word in part.split()]):
            yield from filter(None, codes)
        else:
            sentence = "region {text!r} is unknown; write an id such as BR, SE or 317070"
            raise ValueError(Remark("list_region", sentence, text=part.strip()))

    return frozenset(ids(text, ";,"))


def _is_code(word: str) -> bool:
    return len(word) == 2 or word.isdigit() or health_region(word) is not None


def _region(text: str, catalogue: Catalogue) -> str | None:
    """A place that is known to exist is taken even if not forecast yet: a list may come before the first run."""
    ids = catalogue.identify(text)
    if len(ids) > 1:
        choices = ", ".join(label(catalogue.places[id]) for id in ids)
        sentence = "region {text!r} is ambiguous: it may be {choices}"
        raise ValueError(Remark("list_ambiguous", sentence, text=text, choices=choices))
    coded = municipality(text) or (None if text.isdigit() else health_region(text))  # not a code cut short
    known = None if ids else coded or state_or_brazil(text) or catalogue.directory.gazetteer.town(text)
    if known and (other := catalogue.directory.aliases.get(known.id)):
        sentence = "region {text!r} is not forecast: what is published under {id} is {other}"
        raise ValueError(Remark("list_alias", sentence, text=text, id=known.id, other=other.name))
    return known.id if known else next(iter(ids), None)
