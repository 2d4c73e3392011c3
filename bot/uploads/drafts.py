"""Uploads that await a decision. They are held in memory alone, so a restart forgets them."""

import secrets
import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass

from epiboletim.bot.uploads import child
from epiboletim.bot.uploads.preview import Preview, Task

MINUTES = 30
MOST_DRAFTS, MOST_FILES = 12, 2  # the second in files of the largest size


@dataclass(frozen=True)
class Draft:
    id: str
    admin: str
    task: Task
    content: bytes
    outcome: Future[tuple[Preview, bytes]]
    fields: dict[str, str]  # what was typed beside the answers


class Drafts:
    def __init__(self) -> None:
        self._drafts: dict[str, tuple[Draft, threading.Timer]] = {}
        self.kept = deque[str](maxlen=100)  # the ids of the last that were
        self._lock, self._reading = threading.RLock(), threading.Lock()

    def start(self, admin: str, task: Task, content: bytes, fields: dict[str, str]) -> Draft:
        """Files are examined one at a time. The oldest drafts make room."""
        draft = Draft(secrets.token_urlsafe(16), admin, task, content, Future(), fields)
        room = MOST_FILES * task.settings.uploads.max_megabytes * 1e6 - len(content)
        with self._lock:
            while self._drafts and (len(self._drafts) >= MOST_DRAFTS or self._size() > room):
                self.drop(next(iter(self._drafts)))
            expiry = threading.Timer(MINUTES * 60, self.drop, [draft.id])
            self._drafts[draft.id] = draft, expiry
        for thread in (expiry, threading.Thread(target=self._examine, args=[draft])):
            thread.daemon = True
            thread.start()
        return draft

    def get(self, id: str, admin: str) -> Draft | None:
        draft, _ = self._drafts.get(id, (None, None))
        return draft if draft and draft.admin == admin else None

    def drop(self, id: str) -> bool:
        """False if it was gone already."""
        with self._lock:
            if found := self._drafts.pop(id, None):
                found[0].outcome.cancel()
                found[1].cancel()
        return found is not None

    def _size(self) -> int:
        return sum(len(draft.content) for draft, _ in self._drafts.values())

    def _examine(self, draft: Draft) -> None:
        with self._reading:
            if draft.outcome.set_running_or_notify_cancel():
                try:
                    draft.outcome.set_result(child.examine_apart(draft.task, draft.content))
                except Exception as error:
                    draft.outcome.set_exception(error)
