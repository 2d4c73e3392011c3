"""Where messages go when no relay is set: one .eml file each, which any mail program opens."""

import datetime as dt
from pathlib import Path

from epiboletim.bot.store.queue import Message
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home


def write_to_outbox(home: Home, message: Message, content: bytes) -> Path:
    """The name sorts by time, stays the same if the message is repeated, and lets an erasure find the file."""
    name = f"{message.created_at:%Y%m%dT%H%M%S%f}-{message.kind}-{message.key or 'operator'}-{message.id[:8]}.eml"
    home.outbox.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(home.outbox / name, content)
    return home.outbox / name


def erase_from_outbox(home: Home, key: str) -> None:
    for path in home.outbox.glob("*.eml"):  # a pattern with the key would stay in Python's caches
        if f"-{key}-" in path.name:
            path.unlink(missing_ok=True)


def prune_outbox(home: Home, before: dt.datetime) -> None:
    for path in home.outbox.glob("*.eml"):
        if path.name < f"{before:%Y%m%dT%H%M%S}":
            path.unlink(missing_ok=True)
