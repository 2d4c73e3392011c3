"""The list of subscribers as a whole: counted, searched, out as CSV, and in."""

import datetime as dt
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import TypeAdapter

from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.subscribers import (
    Choice,
    Status,
    Subscriber,
    all_subscribers,
    consents_of,
    deactivate,
    find_subscriber,
    key_of,
    subscribe,
)
from epiboletim.bot.subscribers.catalogue import Catalogue
from epiboletim.forecasting.data.regions import Region
from epiboletim.reports.csv import csv_line

COLUMNS = ("email", "regions", "monitors", "frequency", "status", "consented_at")
# All of these are read back by `reader_file`.
PORTUGUESE_COLUMNS = ("E-mail", "Locais", "Doenças", "Frequência", "Situação", "Consentimento")
PORTUGUESE = {"every": "sempre", "weekly": "semanal", "alert": "alerta", "worsening": "piora"} | {
    "active": "ativo",
    "unsubscribed": "cancelado",
    "bounced": "devolvido",
}
Outcome = Literal["added", "updated", "unchanged", "kept_out", "inactive"]


@dataclass(frozen=True)
class ReaderRow:
    email: str
    choice: Choice
    status: Status
    consented_at: dt.datetime | None


@dataclass(frozen=True)
class Reading:
    """What a list holds. Faults and the refusal are remarks, as data."""

    entries: Sequence[ReaderRow] = ()
    faults: Sequence[dict[str, Any]] = ()  # one for each bad row
    unforecast: Sequence[str] = ()  # regions
    refusal: dict[str, Any] | None = None  # of the whole file


READING = TypeAdapter(Reading)


def readers_of(db: sqlite3.Connection) -> list[Subscriber]:
    """Everyone, with their places under the ids that readers know."""
    directory = load_aliases(db)
    return [replace(reader, choice=directory.unified(reader.choice)) for reader in all_subscribers(db)]


def matching(readers: Iterable[Subscriber], catalogue: Catalogue, text: str) -> list[Subscriber]:
    """Those with `text` in their address, or who follow a place of that name."""
    places = {place.id for place in catalogue.search(text)} if text and "@" not in text else set()
    return [reader for reader in readers if text.lower() in reader.email.lower() or places & reader.choice.regions]


def counts_by_place(readers: Iterable[Subscriber], catalogue: Catalogue) -> list[tuple[Region, int, dict[str, int]]]:
    """Active readers of each place, in all and by monitor. The most followed comes first."""
    choices: defaultdict[str, list[Choice]] = defaultdict(list)
    for reader in readers:
        for place in reader.choice.regions if reader.status == "active" else ():
            choices[place].append(reader.choice)

    def by_monitor(place: str) -> dict[str, int]:
        monitors = (id for id in catalogue.monitors if place in catalogue.regions.get(id, [place]))
        return {id: sum(choice.follows(id, place) for choice in choices[place]) for id in monitors}

    counts = [(place, len(choices[place.id]), by_monitor(place.id)) for place in catalogue.ordered(choices)]
    return sorted(counts, key=lambda row: -row[1])


def roster(db: sqlite3.Connection) -> list[tuple[str, ...]]:
    """One row of COLUMNS for each reader."""
    return [_row(db, reader) for reader in readers_of(db)]


def _row(db: sqlite3.Connection, reader: Subscriber) -> tuple[str, ...]:
    given = [consent.at for consent in consents_of(db, reader.key) if consent.event not in ("unsubscribed", "bounced")]
    regions, monitors = ("|".join(sorted(ids)) for ids in (reader.choice.regions, reader.choice.monitors))
    if pairs := reader.choice.pairs:
        regions = "|".join(f"{id}:{place}" if id else place for place, id in sorted(pair[::-1] for pair in pairs))
    at = given[-1].isoformat(timespec="seconds")
    return reader.email, regions, monitors, reader.choice.frequency, reader.status, at


def as_csv(rows: Iterable[tuple[str, ...]]) -> str:
    return "".join(csv_line(row, reversible=True) for row in (COLUMNS, *rows))


def for_excel(rows: Iterable[tuple[str, ...]]) -> str:
    """Excel in Brazil splits at semicolons, and takes a file for UTF-8 only if it starts with the mark."""
    worded = ((*row[:3], PORTUGUESE[row[3]], PORTUGUESE[row[4]], row[5]) for row in rows)
    return "\ufeff" + "".join(csv_line(row, reversible=True, separator=";") for row in (PORTUGUESE_COLUMNS, *worded))


def import_entries(db: sqlite3.Connection, entries: Iterable[ReaderRow]) -> Counter[Outcome]:
    """Call in a transaction. A known reader gains regions and keeps their frequency, and who left stays out."""
    directory = load_aliases(db)
    return Counter(_import(db, directory, entry) for entry in entries)


def _import(db: sqlite3.Connection, directory: Directory, entry: ReaderRow) -> Outcome:
    key = key_of(db, entry.email)
    reader = find_subscriber(db, key)
    if reader and reader.status != "active":
        return "unchanged" if entry.status != "active" else "kept_out"
    choice = entry.choice
    if reader:
        reader = replace(reader, choice=directory.unified(reader.choice))
        choice = replace(choice.added_to(reader.choice), frequency=reader.choice.frequency)
    if reader and (reader.choice, reader.status) == (choice, entry.status):
        return "unchanged"
    subscribe(db, entry.email, choice, "imported", entry.consented_at)
    if entry.status != "active":
        deactivate(db, key, entry.status)
        return "inactive"
    return "updated" if reader else "added"
