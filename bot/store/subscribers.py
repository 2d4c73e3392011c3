"""Readers, what they follow, and the record of their consent. Callers group writes with `transaction`."""

import datetime as dt
import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Literal

from pydantic import PlainSerializer, TypeAdapter

from epiboletim.bot.store.instants import stamp, utc_now
from epiboletim.bot.store.state import fingerprint

Frequency = Literal["every", "weekly", "worsening", "alert"]
Status = Literal["active", "unsubscribed", "bounced"]
Event = Literal["confirmed", "imported", "changed", "unsubscribed", "bounced"]
Ids = Annotated[frozenset[str], PlainSerializer(lambda ids: sorted(ids))]
Pair = tuple[str, str]  # a monitor, or EVERY_MONITOR, and a region
Pairs = Annotated[frozenset[Pair], PlainSerializer(lambda pairs: sorted(pairs))]
EVERY_MONITOR = ""


@dataclass(frozen=True)
class Choice:
    regions: Ids
    monitors: Ids = frozenset()  # empty: all of them, those added later too
    frequency: Frequency = "every"
    pairs: Pairs = frozenset()  # in place of `monitors`, where they differ from region to region

    @classmethod
    def of(cls, pairs: Iterable[Pair], frequency: Frequency) -> "Choice":
        """In its simplest form, so that two choices of the same bulletins are equal."""
        given = set(pairs)
        kept = frozenset(pair for pair in given if pair[0] == EVERY_MONITOR or (EVERY_MONITOR, pair[1]) not in given)
        monitors, regions = frozenset(pair[0] for pair in kept), frozenset(pair[1] for pair in kept)
        if len(kept) == len(monitors) * len(regions):
            return cls(regions, monitors - {EVERY_MONITOR}, frequency)
        return cls(regions, frozenset(), frequency, kept)

    @property
    def followed(self) -> frozenset[Pair]:
        return self.pairs or frozenset(product(self.monitors or [EVERY_MONITOR], self.regions))

    def follows(self, monitor: str, region: str) -> bool:
        if self.pairs:
            return (monitor, region) in self.pairs or (EVERY_MONITOR, region) in self.pairs
        return region in self.regions and (not self.monitors or monitor in self.monitors)

    def added_to(self, earlier: "Choice") -> "Choice":
        return Choice.of(self.followed | earlier.followed, self.frequency)


CHOICE = TypeAdapter(Choice)  # kept as JSON: a new field needs a default


@dataclass(frozen=True)
class Subscriber:
    key: str
    email: str
    status: Status
    choice: Choice
    last_bulletin: dt.date | None


@dataclass(frozen=True)
class Consent:
    at: dt.datetime
    event: Event
    choice: Choice


def key_of(db: sqlite3.Connection, email: str) -> str:
    return fingerprint(db, "reader", email.lower())


def subscribed_regions(db: sqlite3.Connection, monitor: str) -> set[str]:
    rows = db.execute(
        "SELECT DISTINCT region FROM subscriptions JOIN subscribers ON key = subscriber"
        " WHERE status = 'active' AND monitor IN (?, ?)",
        (monitor, EVERY_MONITOR),
    )
    return {row[0] for row in rows}


def find_subscriber(db: sqlite3.Connection, key: str) -> Subscriber | None:
    return next(iter(_select(db, "key = ?", key)), None)


def all_subscribers(db: sqlite3.Connection) -> list[Subscriber]:
    return _select(db, "TRUE")


def count_subscribers(db: sqlite3.Connection) -> dict[Status, int]:
    return dict(db.execute("SELECT status, count(*) FROM subscribers GROUP BY status").fetchall())


def subscribe(db: sqlite3.Connection, email: str, choice: Choice, event: Event, at: dt.datetime | None = None) -> str:
    """Make the address an active reader of exactly `choice`. Returns its key."""
    key = key_of(db, email)
    db.execute(
        "INSERT INTO subscribers (key, email, status, frequency) VALUES (?, ?, 'active', ?)"
        " ON CONFLICT DO UPDATE SET status = 'active', frequency = excluded.frequency",
        (key, email, choice.frequency),
    )
    db.execute("DELETE FROM subscriptions WHERE subscriber = ?", (key,))
    db.executemany("INSERT INTO subscriptions VALUES (?, ?, ?)", [(key, *pair) for pair in choice.followed])
    _record(db, key, event, choice, at or utc_now())
    return key


def deactivate(db: sqlite3.Connection, key: str, status: Literal["unsubscribed", "bounced"]) -> None:
    """Stop all bulletins, those already queued too. The row stays, so that an import cannot undo this."""
    reader = find_subscriber(db, key)
    if reader is None or reader.status == status:
        return
    db.execute("UPDATE subscribers SET status = ? WHERE key = ?", (status, key))
    db.execute(
        "UPDATE messages SET status = 'cancelled', finished_at = ?"
        " WHERE key = ? AND kind = 'bulletin' AND status = 'pending'",
        (stamp(utc_now()), key),
    )
    _record(db, key, status, reader.choice, utc_now())


def mark_served(db: sqlite3.Connection, key: str, date: dt.date) -> None:
    db.execute("UPDATE subscribers SET last_bulletin = ? WHERE key = ?", (date.isoformat(), key))


def consents_of(db: sqlite3.Connection, key: str) -> list[Consent]:
    rows = db.execute("SELECT at, event, choice FROM consents WHERE subscriber = ? ORDER BY id", (key,))
    return [Consent(dt.datetime.fromisoformat(at), event, CHOICE.validate_json(choice)) for at, event, choice in rows]


def delete_reader(db: sqlite3.Connection, key: str) -> bool:
    """Remove every row about a reader. False if there was none."""
    tables = ("subscribers", "signups", "messages")
    return sum(db.execute(f"DELETE FROM {table} WHERE key = ?", (key,)).rowcount for table in tables) > 0


def _record(db: sqlite3.Connection, key: str, event: Event, choice: Choice, at: dt.datetime) -> None:
    db.execute(
        "INSERT INTO consents (subscriber, at, event, choice) VALUES (?, ?, ?, ?)",
        (key, stamp(at), event, CHOICE.dump_json(choice).decode()),
    )


def _select(db: sqlite3.Connection, condition: str, *values: str) -> list[Subscriber]:
    rows = db.execute(
        "SELECT subscribers.*, json_group_array(json_array(monitor, region)) AS pairs"
        f" FROM subscribers JOIN subscriptions ON key = subscriber WHERE {condition} GROUP BY key ORDER BY email",
        values,
    )
    return [_subscriber(row) for row in rows]


def _subscriber(row: sqlite3.Row) -> Subscriber:
    choice = Choice.of(map(tuple, json.loads(row["pairs"])), row["frequency"])
    served = dt.date.fromisoformat(row["last_bulletin"]) if row["last_bulletin"] else None
    return Subscriber(row["key"], row["email"], row["status"], choice, served)
