"""The settings of a data folder, and whether they are enough to write to readers."""

import base64
import hashlib
import json
import sqlite3
import threading
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.config.settings import Settings

STORED_LOGO = ("operator", "logo")  # its value is the picture, a PNG in base64
_laying = threading.Lock()


def settings_of(home: Home) -> "Settings":
    return _completed(home, fixed_settings(home), _stored_rows(home))


def fixed_settings(home: Home) -> "Settings":
    """Those of the file and the environment, without the ones made in the browser."""
    from epiboletim.config.loading import SettingsError, load_settings

    try:
        return load_settings(home.settings)
    except SettingsError as error:
        raise EpiBoletimError(str(error)) from error


class LiveSettings:
    """For `serve`: the fixed settings as they were at its start, over the browser's as they are now."""

    def __init__(self, home: Home, fixed: "Settings") -> None:
        self._home, self.fixed = home, fixed
        self._known: tuple[list[tuple[str, str]], Settings] = ([], fixed)
        self._refresh()

    def now(self) -> "Settings":
        if self.fixed.operator.admins:  # with none, nothing can change
            with suppress(EpiBoletimError, OSError):  # whoever next opens the database says what is wrong with it
                self._refresh()
        return self._known[1]

    def _refresh(self) -> None:
        with _laying:
            if (rows := _stored_rows(self._home)) != self._known[0]:
                self._known = rows, _completed(self._home, self.fixed, rows)


def _stored_rows(home: Home) -> list[tuple[str, str]]:
    """Reading the settings neither creates a database nor migrates one."""
    if not home.database.is_file():
        return []
    try:
        with closing(sqlite3.connect(home.database, timeout=60)) as db:
            kept = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'settings'").fetchone()
            return db.execute("SELECT path, value FROM settings ORDER BY path").fetchall() if kept else []
    except sqlite3.DatabaseError as error:
        raise EpiBoletimError(f"cannot use the database {home.database}: {error}", permanent=False) from error


def _completed(home: Home, fixed: "Settings", rows: list[tuple[str, str]]) -> "Settings":
    from epiboletim.config.stored import with_stored

    values: dict[tuple[str, ...], Any] = {tuple(json.loads(path)): json.loads(value) for path, value in rows}
    if STORED_LOGO in values:
        picture = base64.b64decode(values[STORED_LOGO])
        # Named by its content, since pages and mail cache a logo by its path.
        values[STORED_LOGO] = home.logos / f"{hashlib.sha256(picture).hexdigest()[:16]}.png"
        write_atomically(values[STORED_LOGO], picture)
    return with_stored(fixed, values) if values else fixed


def missing_for_mail(settings: "Settings") -> str | None:
    """Real mail needs a sender, and links that work from outside. The outbox needs neither."""
    if settings.smtp_url is None:
        return None
    if not settings.sender:
        return "smtp_url is set but mail_from is not: set EPIBOLETIM_MAIL_FROM to the sender's address"
    if not settings.base_url:
        return "smtp_url is set but base_url is not: set EPIBOLETIM_BASE_URL to the site's public address, for links"
    return None
