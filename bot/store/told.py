"""What each reader has been told of each place and disease: the newest edition, and its alert level."""

import sqlite3
from typing import NamedTuple

from epiboletim.bot.store.announcements import EditionKey

# The editions in bulletins, each with its level. The caller adds conditions on `messages`.
_CARRIED = """
    SELECT messages.key, monitor, region, date, json_extract(digests.content, '$.alert'), messages.id
    FROM messages, json_each(messages.content, '$.editions') JOIN digests ON (monitor, region, date)
        = (json_extract(value, '$[0]'), json_extract(value, '$[1]'), json_extract(value, '$[2]'))
    WHERE kind = 'bulletin'
"""


class Told(NamedTuple):
    date: str  # ISO
    level: int | None  # the last that was known: an edition with no level leaves it as it was


Heard = dict[tuple[str, str], Told]  # by monitor and region


def is_unheard(heard: Heard, edition: EditionKey) -> bool:
    told = heard.get((edition.monitor, edition.region))
    return told is None or told.date < edition.date


def told_to(db: sqlite3.Connection, key: str) -> Heard:
    rows = db.execute("SELECT monitor, region, date, level FROM told WHERE subscriber = ?", (key,))
    return {(monitor, region): Told(date, level) for monitor, region, date, level in rows}


def told_or_queued(db: sqlite3.Connection, key: str, but_for: str = "") -> Heard:
    """What the reader will have been told once their queued messages, other than `but_for`, have left."""
    heard = told_to(db, key)
    queued = f"{_CARRIED} AND messages.key = ? AND status = 'pending' AND messages.id != ? ORDER BY date"
    for _, monitor, region, date, level, _ in db.execute(queued, (key, but_for)):
        before = heard.get((monitor, region), Told("", None))
        if date > before.date:
            heard[monitor, region] = Told(date, level or before.level)
    return heard


def record_told(db: sqlite3.Connection, message_id: str) -> None:
    """Call once the relay has accepted the message: one that expired in the queue told nothing."""
    db.execute(
        f"INSERT INTO told {_CARRIED} AND messages.id = ? AND messages.key IN (SELECT key FROM subscribers)"
        " ON CONFLICT DO UPDATE SET date = excluded.date, level = coalesce(excluded.level, level),"
        " message = excluded.message WHERE excluded.date >= date",
        (message_id,),
    )


def forget_told(db: sqlite3.Connection, key: str, message_id: str) -> None:
    """For a message that came back: the next edition is news, whatever its level."""
    db.execute("DELETE FROM told WHERE subscriber = ? AND message = ?", (key, message_id))
