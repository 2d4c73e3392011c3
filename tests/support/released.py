"""The data folders that released versions saved, in tests/released."""

import datetime as dt
import email
import email.policy
import re
import tarfile
from dataclasses import dataclass
from pathlib import Path

import time_machine

from epiboletim.bot.system.home import Home

FOLDER = Path(__file__).parents[1] / "released"


@dataclass(frozen=True)
class Saved:
    name: str
    date: dt.date  # of its last run

    def unpacked(self, folder):
        """The folder as it was left. `restore` would pause its mail."""
        with tarfile.open(FOLDER / self.name) as tar:
            tar.extractall(folder, filter="data")
        return Home(folder)


DAILY = Saved("format-1.tar.gz", dt.date(2021, 4, 3))
WEEKLY = Saved("format-1-weekly.tar.xz", dt.date(2024, 4, 6))
SAVED = (DAILY, WEEKLY)


def night_of(date):
    """Just after the runs that made WEEKLY, if `date` is one of theirs."""
    return time_machine.travel(dt.datetime.combine(date, dt.time(23, 30), dt.UTC))


def read_message(path):
    """An e-mail's recipient, and the paths on the site that it links to."""
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    text = message.get_body(("plain",)).get_content()
    return str(message["To"]), set(re.findall(r"https://boletim\.example\.org(/\S*)", text))
