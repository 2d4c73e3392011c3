"""JSON that is a table: a list of flat records, bare as InfoDengue sends it or under `items` as Mosqlimate does."""

import datetime as dt
import json
import re
from collections.abc import Sequence
from typing import Any

from epiboletim.bot.sources.parsing.charsets import detect_encoding
from epiboletim.bot.sources.parsing.dbf import number_text
from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, NoData, Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

RECORDS = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*(\{|\]\s*$)|\{[^\[]*"items"\s*:\s*\[)')
MOST_MEGABYTES, MOST_COLUMNS = 200, 1000  # it is parsed whole
MILLISECONDS_A_DAY = 86_400_000


def is_records(start: bytes) -> bool:
    return bool(RECORDS.match(start)) and b"error_message" not in start


def record_rows(file: Part, encoding: str | None) -> list[list[str]]:
    if file.size > MOST_MEGABYTES * MEGABYTE:
        raise EpiBoletimError(
            Remark(
                "large_json", "{file}: JSON is read only up to {most} MB. Use CSV.", file=file.name, most=MOST_MEGABYTES
            )
        )
    try:
        with file.text(encoding or detect_encoding(file)) as text:
            document = json.loads(text.read().lstrip("\ufeff"))
    except (ValueError, RecursionError):
        raise EpiBoletimError(Remark("damaged", "{file}: the JSON is damaged or cut off.", file=file.name)) from None
    records = document.get("items") if isinstance(document, dict) else document
    if records == []:
        raise NoData(Remark("no_rows", "{file}: the JSON has no rows of data.", file=file.name))
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise EpiBoletimError(Remark("not_a_table", "{file}: this JSON is not a table of data.", file=file.name))
    pages = document.get("pagination") if isinstance(document, dict) else None
    if isinstance(pages, dict) and pages.get("total_pages", 1) != 1:
        raise EpiBoletimError(
            Remark(
                "one_page",
                "{file}: this is one page of several. Give Mosqlimate's address as the source.",
                file=file.name,
            )
        )
    return rows_of(records, list(dict.fromkeys(name for record in records for name in record))[:MOST_COLUMNS])


def rows_of(records: Sequence[dict[str, Any]], names: Sequence[str]) -> list[list[str]]:
    """Under a header."""
    return [list(names), *([_text(name, record.get(name)) for name in names] for record in records)]


def _text(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value.encode("utf-8", "replace").decode()
    if not isinstance(value, int | float) or value != value:
        return ""
    if name.lower().startswith(("data", "date")) and 1e11 < value < 1e13:  # as pandas writes a date
        return str(dt.date(1970, 1, 1) + dt.timedelta(days=value // MILLISECONDS_A_DAY))
    return number_text(value)
