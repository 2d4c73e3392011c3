"""Keeping the settings that are made in the browser. `system.settings` reads them back."""

import json
import sqlite3
from typing import Any

from epiboletim.config.stored import KeyPath, check_stored


def write_setting(db: sqlite3.Connection, path: KeyPath, value: Any) -> None:
    """`value` is as in the settings file, and None removes it and all under it. ValueError if it is invalid."""
    key = json.dumps(path)
    if value is None:
        db.execute("DELETE FROM settings WHERE path = ? OR instr(path, ?) = 1", (key, key.removesuffix("]") + ","))
    else:
        check_stored(path, value)
        db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (key, json.dumps(value)))


def read_setting(db: sqlite3.Connection, path: KeyPath) -> Any:
    row = db.execute("SELECT value FROM settings WHERE path = ?", (json.dumps(path),)).fetchone()
    return json.loads(row[0]) if row else None
