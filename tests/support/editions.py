"""Editions that exist only as far as the mail needs: no forecast is made and nothing is rendered."""

import datetime as dt
from dataclasses import replace

import pytest
from filelock import FileLock

from epiboletim.bot.mail import dispatch, welcome
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.runs import finish_run, start_run
from epiboletim.reports.mail.values import MailItem
from support.serving import LAST_DAY, query, settings_for

DAY = dt.timedelta(days=1)
TITLES = {"dengue": "Dengue", "srag": "SRAG"}
NAMES = {"SE": "Sergipe", "BA": "Bahia"}
ITEM = MailItem(
    *("dengue", "SE", LAST_DAY, "Dengue", "Sergipe", "Sergipe: casos em alta"),
    headlines=["Uma frase longa sobre a situação. " * 6] * 5,
    figures=[["Casos em 7 dias", "1.234", "até 19/03; +12% em 14 dias"]] * 9,
    chart_description="Casos por dia",
    trend="growth",
    bed_alert=None,
    gravity=[0],
    worsened=False,
    weekly=False,
    last_data_date=LAST_DAY - DAY,
    stale=False,
    simulated=False,
)


class Newsroom:
    """Two monitors, each of Sergipe and Bahia, and a real relay."""

    def __init__(self, home, relay):
        self.home, self.relay, self.levels = home, relay, {}
        self.configure()

    def configure(self, monitors=None, **changes):
        own = {id: {"title": title, **(monitors or {}).get(id, {})} for id, title in TITLES.items()}
        self.settings = settings_for(self.relay, monitors=own, **changes)

    def publish(self, monitor, day=LAST_DAY, level=1, announce=True, finished=True):
        self.levels[monitor, day.isoformat()] = level
        with connect(self.home) as db:
            row = (monitor, day.isoformat(), TITLES[monitor], finished)
            batch = db.execute("INSERT INTO batches VALUES (NULL, ?, ?, ?, '', 1, '', '[]', ?)", row).lastrowid
            for region, name in NAMES.items():
                db.execute("INSERT OR IGNORE INTO regions VALUES (?, ?, ?, 'state', 'BR')", (monitor, region, name))
                db.execute(
                    "INSERT INTO results (monitor, region, date, revision, batch, input_digest, scored_through, result)"
                    " VALUES (?, ?, ?, 1, ?, '', '{}', '')",
                    (monitor, region, day.isoformat(), batch),
                )
            if announce:
                announce_edition(db, monitor, day)
        self.ended(monitor, day, "published")

    def ended(self, monitor, day, status):
        with connect(self.home) as db:
            finish_run(db, start_run(db, monitor, day), status, "")

    def review(self, monitor, kind, state):
        columns, row = (
            "monitor, date, title, kind, state, last_data_date, created_at",
            (monitor, str(LAST_DAY), kind, state),
        )
        query(
            self.home,
            f"INSERT INTO reviews ({columns}) VALUES (?1, ?2, '', ?3, ?4, ?2, '2021-03-20T00:00:00+00:00')",
            *row,
        )

    def served(self):
        """A context in which `serve` seems to be running."""
        return FileLock(self.home.serve_lock)

    def queue(self):
        return dispatch.queue_bulletins(self.home, self.settings, dt.date.max)

    def send(self):
        """The messages that this call delivers."""
        before = len(self.relay.received)
        send_pending(self.home, self.settings)
        return self.relay.received[before:]

    def run(self, monitor, day=LAST_DAY, level=1):
        self.publish(monitor, day, level)
        self.queue()
        return self.send()

    def items(self, _db, _home, _settings, editions):
        return {edition: self._item(*edition) for edition in editions}

    def _item(self, monitor, region, date):
        level, day = self.levels[monitor, date], dt.date.fromisoformat(date)
        names = {"title": TITLES[monitor], "place": NAMES[region]}
        return replace(ITEM, monitor=monitor, region=region, date=day, alert=level, gravity=[-(level or 0)], **names)


def editions_in(message):
    """As "dengue/SE/2021-03-20", in the message's order."""
    links = (word.partition("example.org/")[2] for word in message.text.split())
    return [link.rstrip("/") for link in links if link.startswith(tuple(TITLES)) and link.endswith("/")]


@pytest.fixture
def newsroom(home, relay, monkeypatch):
    room = Newsroom(home, relay)
    for module in (dispatch, welcome):
        monkeypatch.setattr(module, "mail_items", room.items)
    return room
