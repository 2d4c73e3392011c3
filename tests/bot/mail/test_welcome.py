from urllib.parse import urlsplit

import pytest

from epiboletim.bot.mail import welcome
from support.editions import DAY, editions_in
from support.serving import LAST_DAY, add_reader, query
from support.web import client_of

ANA = "ana@example.org"


def join(newsroom, **fields):
    """Through the form and the mailed link. Returns that link's path."""
    client = client_of(newsroom.home, newsroom.settings)
    assert client.post("/assinar", data={"email": ANA, "regiao": "SE"} | fields).status_code == 200
    (confirmation,) = newsroom.send()
    path = urlsplit(confirmation.link("confirmar")).path
    assert client.post(path).status_code == 200
    return path


def welcomed(newsroom):
    welcome.queue_welcomes(newsroom.home, newsroom.settings)
    return [editions_in(message) for message in newsroom.send()]


@pytest.mark.parametrize("frequency", ["sempre", "semanal", "alerta", "piora"])
def test_a_new_reader_gets_the_current_editions_once(newsroom, frequency):
    newsroom.run("dengue", LAST_DAY - DAY)
    newsroom.run("srag", LAST_DAY - DAY, level=3)
    newsroom.run("dengue")
    link = join(newsroom, frequencia=frequency)
    assert welcomed(newsroom) == [["srag/SE/2021-03-19", "dengue/SE/2021-03-20"]]
    client_of(newsroom.home, newsroom.settings).post(link)
    assert welcomed(newsroom) == []


@pytest.mark.parametrize("order", ["welcome, send, day", "welcome, day, send", "day, welcome, send"])
def test_the_days_mailing_does_not_repeat_it(newsroom, order):
    newsroom.publish("dengue")
    join(newsroom)
    steps = {"welcome": lambda: welcome.queue_welcomes(newsroom.home, newsroom.settings), "day": newsroom.queue}
    for step in [*order.split(", "), "send"]:
        steps.get(step, newsroom.send)()
    assert [editions_in(message) for message in newsroom.relay.received[1:]] == [["dengue/SE/2021-03-20"]]
    assert len(newsroom.run("dengue", LAST_DAY + DAY)) == 1


@pytest.mark.parametrize("state", ["pending", "rejected", "replaced", "released", "unfinished"])
def test_an_edition_that_is_held_or_unfinished_is_not_the_current_one(newsroom, state):
    newsroom.run("dengue", LAST_DAY - DAY)
    newsroom.publish("dengue", announce=False, finished=state != "unfinished")
    if state != "unfinished":
        newsroom.review("dengue", "mail", state)
    join(newsroom)
    assert welcomed(newsroom) == [["dengue/SE/2021-03-19"]]


def test_before_the_first_edition_there_is_none_and_none_stays_owed(newsroom):
    join(newsroom)
    assert welcomed(newsroom) == [] and query(newsroom.home, "SELECT welcome_owed FROM signups") == [(0,)]


def test_a_reader_who_adds_a_place_gets_only_that(newsroom):
    add_reader(newsroom.home, ANA)
    newsroom.run("dengue")
    join(newsroom, regiao=["SE", "BA"])
    assert welcomed(newsroom) == [["dengue/BA/2021-03-20"]]


def test_a_crash_leaves_it_owed_and_leaving_cancels_it(newsroom, monkeypatch):
    newsroom.run("dengue")
    join(newsroom)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(welcome, "mark_served", lambda *_: 1 / 0)
        welcomed(newsroom)
    assert welcomed(newsroom) == [["dengue/SE/2021-03-20"]]
    join(newsroom, regiao="BA")
    query(newsroom.home, "UPDATE subscribers SET status = 'unsubscribed'")
    assert welcomed(newsroom) == []
