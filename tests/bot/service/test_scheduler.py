import datetime as dt
import threading

import pytest

from epiboletim.bot.service import scheduler
from epiboletim.bot.service.scheduler import DueTrigger, Scheduler
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.database import connect
from support.serving import LAST_DAY, add_reader, query, settings_for


@pytest.mark.parametrize(("now", "ring"), [("22:29:50", "22:30:00"), ("22:30:00", "22:30:30")])
def test_the_alarm_rings_on_time_in_the_configured_zone_however_long_it_slept(now, ring):
    now, ring = (dt.datetime.fromisoformat(f"2021-03-20T{time}Z") for time in (now, ring))
    alarm = DueTrigger(settings_for(monitors={"m": {"sources": ["data.csv"]}}))
    assert alarm.get_next_fire_time(now - dt.timedelta(days=3), now) == ring


def test_mail_that_a_dead_run_never_queued_is_queued(published):
    add_reader(published, "ana@example.org")
    with connect(published) as db:
        announce_edition(db, "covid-19", LAST_DAY)
    Scheduler(published, settings_for(), threading.Event()).check()
    assert query(published, "SELECT kind, recipient FROM messages") == [("bulletin", "ana@example.org")]


@pytest.mark.parametrize("days", [0, 10])
def test_downloads_are_pruned_as_the_setting_says(home, monkeypatch, days):
    limits, settings = [], settings_for(retention={"downloads_days": days})
    monkeypatch.setattr(scheduler, "prune_downloads", lambda home, older_than: limits.append(older_than))
    with connect(home) as db:
        scheduler.tidy_up(db, home, settings, dt.datetime(2021, 3, 21, 1, tzinfo=dt.UTC))
    assert limits == ([dt.date(2021, 3, 10)] if days else [])
