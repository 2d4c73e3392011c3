"""The list of subscribers as a whole: out as CSV, and in."""

import sqlite3
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from epiboletim.bot.store.database import transaction
from epiboletim.bot.store.directory import Directory, load_aliases
from epiboletim.bot.store.subscribers import (
    Subscriber,
    all_subscribers,
    consents_of,
    deactivate,
    find_subscriber,
    key_of,
    subscribe,
)
from epiboletim.reports.csv import csv_line

if TYPE_CHECKING:
    from epiboletim.bot.subscribers.reader_file import ReaderRow

COLUMNS = ("email", "regions", "monitors", "frequency", "status", "consented_at")


def roster(db: sqlite3.Connection) -> list[tuple[str, ...]]:
    """One row of COLUMNS for each reader."""
    directory = load_aliases(db)
    return [_row(db, replace(reader, choice=directory.unified(reader.choice))) for reader in all_subscribers(db)]


def _row(db: sqlite3.Connection, reader: Subscriber) -> tuple[str, ...]:
    given = [consent.at for consent in consents_of(db, reader.key) if consent.event not in ("unsubscribed", "bounced")]
    regions, monitors = ("|".join(sorted(ids)) for ids in (reader.choice.regions, reader.choice.monitors))
    if pairs := reader.choice.pairs:
        regions = "|".join(f"{id}:{place}" if id else place for place, id in sorted(pair[::-1] for pair in pairs))
    at = given[-1].isoformat(timespec="seconds")
    return reader.email, regions, monitors, reader.choice.frequency, reader.status, at


def as_csv(rows: Iterable[tuple[str, ...]]) -> str:
    return "".join(csv_line(row, reversible=True) for row in (COLUMNS, *rows))


def import_entries(db: sqlite3.Connection, entries: Iterable["ReaderRow"]) -> Counter[str]:
    """All or nothing, and mails no one. A known reader gains regions and keeps their frequency; who left stays out."""
    with transaction(db):
        directory = load_aliases(db)
        return Counter(_import(db, directory, entry) for entry in entries)


def _import(db: sqlite3.Connection, directory: Directory, entry: "ReaderRow") -> str:
    key = key_of(db, entry.email)
    reader = find_subscriber(db, key)
    if reader and reader.status != "active":
        return "unchanged" if entry.status != "active" else "left out, having unsubscribed or bounced"
    choice = entry.choice
    if reader:
        reader = replace(reader, choice=directory.unified(reader.choice))
        choice = replace(choice.added_to(reader.choice), frequency=reader.choice.frequency)
    if reader and (reader.choice, reader.status) == (choice, entry.status):
        return "unchanged"
    subscribe(db, entry.email, choice, "imported", entry.consented_at)
    if entry.status != "active":
        deactivate(db, key, entry.status)
        return "recorded as unsubscribed or bounced"
    return "updated" if reader else "added"
