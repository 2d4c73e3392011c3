import datetime as dt

import pytest
import time_machine

from epiboletim.bot.mail.gathering import release_gathered
from epiboletim.bot.store.database import connect
from support.editions import DAY, editions_in
from support.serving import LAST_DAY, add_pairs, add_reader, command

ANA, BIA = "ana@example.org", "bia@example.org"
BOTH = ["srag/SE/2021-03-20", "dengue/SE/2021-03-20"]
HOURS = {"dengue": "07:00", "srag": "19:30"}


def at(time, day=LAST_DAY):
    return time_machine.travel(dt.datetime.fromisoformat(f"{day}T{time}-03:00"), tick=False)


@pytest.fixture
def served(newsroom):
    """Under `serve`, dengue runs in the morning and SRAG in the evening."""
    newsroom.monitors = {id: {"sources": "a.csv", "schedule": {"time": time}} for id, time in HOURS.items()}
    newsroom.configure(newsroom.monitors)
    newsroom.publish("srag", LAST_DAY - DAY, announce=False)
    add_reader(newsroom.home, ANA)
    with newsroom.served():
        yield newsroom


@pytest.mark.parametrize("frequency", ["every", "weekly", "alert"])
def test_the_morning_waits_for_the_evening_only_for_those_who_follow_both(served, frequency):
    add_reader(served.home, ANA, frequency=frequency)
    add_pairs(served.home, BIA, "dengue:SE")
    with at("07:05"):
        assert [message.recipient for message in served.run("dengue")] == [BIA]
    with at("19:35"):
        (message,) = served.run("srag", level=3)
    assert (message.recipient, editions_in(message)) == (ANA, BOTH)


@pytest.mark.parametrize("status", ["failed", "no_news"])
def test_a_run_that_brings_nothing_ends_the_wait(served, status):
    with at("07:05"):
        served.run("dengue")
    with at("19:35"):
        served.ended("srag", LAST_DAY, status)
        served.queue()
        assert [editions_in(message) for message in served.send()] == [BOTH[1:]]


def test_a_run_that_never_ends_is_not_waited_for_past_its_deadline(served):
    with at("07:05"):
        served.run("dengue")
    for time, count in [("21:29", 0), ("21:31", 1)]:
        with at(time):
            assert len(served.send()) == count


def test_a_kill_between_publishing_and_queueing_still_gives_one_message(served):
    with at("07:05"):
        served.run("dengue")
    with at("19:35"), connect(served.home) as db:
        served.publish("srag", level=3)
        assert release_gathered(db) == 0 and served.send() == []
        served.queue()
        served.queue()
        assert [editions_in(message) for message in served.send()] == [BOTH]


@pytest.mark.parametrize("reason", ["other days", "out of reach", "turned off", "weekly", "uploads"])
def test_it_does_not_wait_for_what_will_not_come_in_time(served, reason):
    if reason == "other days":
        served.monitors["srag"]["schedule"]["days"] = "mon"
    if reason == "uploads":
        served.monitors["srag"] = {"uploads": True}
    if reason == "weekly":
        served.publish("srag", LAST_DAY - 8 * DAY, announce=False)
    served.configure(served.monitors, mail={"gather_hours": {"out of reach": 12, "turned off": 0}.get(reason, 16)})
    with at("07:05"):
        assert len(served.run("dengue")) == 1


def test_an_edition_under_review_is_waited_for_a_while(newsroom):
    add_reader(newsroom.home, ANA)
    newsroom.publish("srag", LAST_DAY - DAY, announce=False)
    newsroom.ended("srag", LAST_DAY, "published")
    newsroom.review("srag", "draft", "pending")
    with at("09:00"):
        assert newsroom.run("dengue") == []
    with at("12:01"):
        assert len(newsroom.send()) == 1


def test_runs_one_after_another_are_gathered_once_they_are_a_habit(newsroom, capsys):
    add_reader(newsroom.home, ANA)
    for monitor, time, count in [("dengue", "06:00", 1), ("srag", "06:10", 0)]:
        with at(time, LAST_DAY - DAY):
            assert len(newsroom.run(monitor, LAST_DAY - DAY)) == count
    with at("06:00"):
        assert newsroom.run("dengue") == []
    assert "1 waiting for srag until 2021-03-20 07:10" in capsys.readouterr().err
    with at("06:20"):
        assert [editions_in(message) for message in newsroom.run("srag", level=3)] == [BOTH]
    with at("06:00", LAST_DAY + DAY):
        assert newsroom.run("dengue", LAST_DAY + DAY) == []
        assert "1 written" in command(newsroom.home, "send-mail").stderr


def test_monitors_that_ran_together_make_no_habit(newsroom):
    add_reader(newsroom.home, ANA)
    with at("06:00", LAST_DAY - DAY):
        newsroom.publish("dengue", LAST_DAY - DAY)
        newsroom.publish("srag", LAST_DAY - DAY)
    with at("06:01", LAST_DAY - DAY):
        newsroom.queue()
        newsroom.send()
    with at("06:00"):
        assert len(newsroom.run("dengue")) == 1


def test_a_late_edition_can_be_sent_at_once_without_delaying_the_next_days(newsroom, capsys):
    add_reader(newsroom.home, ANA)
    newsroom.run("dengue")
    assert newsroom.run("srag") == [] and "1 kept for the next day's message" in capsys.readouterr().err
    assert "1 written" in command(newsroom.home, "send-mail").stderr
    assert [editions_in(message) for message in newsroom.run("dengue", LAST_DAY + DAY)] == [["dengue/SE/2021-03-21"]]
