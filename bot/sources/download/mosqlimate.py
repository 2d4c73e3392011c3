"""Mosqlimate's copy of InfoDengue, which has every town of a state but comes in pages, and only with a key."""

import csv
import datetime as dt
import io
import json
import time
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from epiboletim.bot.sources.download.fetching import Answer, fetch, shown
from epiboletim.bot.sources.formats.infodengue import COLUMNS
from epiboletim.bot.sources.parsing.records import rows_of
from epiboletim.bot.sources.parsing.unpacking import NoData
from epiboletim.bot.sources.tables.year_end import first_day_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings

PER_PAGE, PAUSE_SECONDS = 300, 0.11  # the most that it gives; it allows ten requests a second
PAGES_A_DEADLINE = 300  # the country's year is a thousand pages, and no one file
PAGE_MEGABYTES = 20
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def fetch_pages(address: str, into: IO[bytes], limits: FetchSettings, year: int | None, today: dt.date) -> Answer:
    """Writes the rows as one CSV, sorted, so that the same data are the same file."""
    query = dict(parse_qsl(urlsplit(address).query))
    if year:
        first, last = (dt.date.fromordinal(day) for day in (first_day_of(year), first_day_of(year + 1) - 1))
        query = {"start": str(first), "end": str(last)} | query
    route = _Route(address, {"end": str(today)} | query, limits, _key(address, limits), time.monotonic())
    if not (lines := route.lines()):
        raise NoData(f"{shown(address)}: it has no rows from {query.get('start')} on.")
    into.writelines([_line(list(COLUMNS)), *sorted(lines)])
    return Answer(changed=True, conditions={})


def _key(address: str, limits: FetchSettings) -> str:
    if limits.mosqlimate_key is None:
        raise EpiBoletimError(f"{shown(address)}: Mosqlimate needs your key. Set EPIBOLETIM_FETCH__MOSQLIMATE_KEY.")
    if urlsplit(address).scheme != "https" and urlsplit(address).hostname not in THIS_MACHINE:
        raise EpiBoletimError(f"{shown(address)}: the key is sent only over https.")
    return limits.mosqlimate_key.get_secret_value()


def _line(cells: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


@dataclass(frozen=True, repr=False)
class _Route:
    address: str
    query: dict[str, str]
    limits: FetchSettings
    key: str
    began: float

    def lines(self) -> list[bytes]:
        """Rows have no fixed order, so a page may repeat one and miss another. Pages of another size fill those in."""
        rows, total = dict[str, bytes](), -1
        for attempt in range(self.limits.attempts):
            page, pages = 0, 1
            while page < pages:
                items, pages, stated = self._page(page := page + 1, PER_PAGE - 7 * attempt, pages)
                if stated != total:  # it is being updated
                    rows, total = {}, stated
                for item, cells in zip(items, rows_of(items, COLUMNS)[1:], strict=True):
                    rows[repr([item.get(name) for name in ("municipio_geocodigo", "SE", "id")])] = _line(cells)
                if len(rows) == total:
                    return list(rows.values())
                if not items:
                    break
        message = f"{shown(self.address)}: its pages gave {len(rows):,} different rows of the {total:,} that it states."
        raise EpiBoletimError(message, permanent=False)

    def _page(self, page: int, size: int, pages: int) -> tuple[list[dict[str, Any]], int, int]:
        """The rows, and how many pages and rows there are."""
        name, allowed = shown(self.address), self.limits.deadline_seconds * max(pages / PAGES_A_DEADLINE, 1)
        if (left := self.began + allowed - time.monotonic()) <= 0:
            message = f"{name}: not finished in {allowed:g} s (`fetch.deadline_seconds`), at page {page} of {pages}."
            raise EpiBoletimError(message, permanent=False)
        address = urlsplit(self.address)._replace(query=urlencode(self.query | {"page": page, "per_page": size}))
        limits = self.limits.model_copy(update={"deadline_seconds": left, "max_megabytes": PAGE_MEGABYTES})
        body, asked = io.BytesIO(), time.monotonic()
        try:
            fetch(address.geturl(), body, limits, {}, secrets={"X-UID-Key": self.key})
        except EpiBoletimError as error:  # a missing page is not a year that has yet to begin
            hint = " Check `fetch.mosqlimate_key`." if "HTTP 401" in str(error) or "HTTP 403" in str(error) else ""
            raise EpiBoletimError(f"{error} That was page {page}.{hint}", permanent=error.permanent) from None
        time.sleep(max(asked + PAUSE_SECONDS - time.monotonic(), 0))
        try:
            answer = json.loads(body.getvalue().replace(self.key.rpartition(":")[2].encode(), b""))
            items, counts = [dict(item) for item in answer["items"]], answer["pagination"]
            pages, total = int(counts["total_pages"]), int(counts["total_items"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise EpiBoletimError(f"{name}: page {page} is not a page of rows.", permanent=False) from None
        if max(total, pages) > self.limits.max_rows:
            raise EpiBoletimError(f"{name}: more than {self.limits.max_rows:,} rows (setting `fetch.max_rows`).")
        return items, pages, total
