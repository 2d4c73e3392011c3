from support.editions import DAY, editions_in
from support.serving import LAST_DAY, add_pairs, add_reader, query

ANA = "ana@example.org"


def test_a_reader_of_pairs_gets_those_and_not_their_crossings(newsroom):
    add_pairs(newsroom.home, ANA, "dengue:BA", "srag:SE")
    newsroom.publish("dengue", level=4)
    (message,) = newsroom.run("srag")
    assert editions_in(message) == ["dengue/BA/2021-03-20", "srag/SE/2021-03-20"]


def test_an_alert_reader_hears_of_each_change_and_of_nothing_else(newsroom):
    add_reader(newsroom.home, ANA, frequency="alert")
    levels = [1, 1, 3, 3, None, 3, 2, None, 4, 4]
    mailed = [len(newsroom.run("dengue", LAST_DAY + day * DAY, level)) for day, level in enumerate(levels)]
    assert mailed == [1, 0, 1, 0, 0, 0, 1, 0, 1, 0]
    first, rose, fell, _ = newsroom.relay.received
    assert "último e-mail" not in first.text
    assert "O alerta subiu: era verde" in rose.text and "O alerta baixou: era laranja" in fell.html


def test_the_change_is_against_what_this_reader_was_told(newsroom):
    add_reader(newsroom.home, ANA, frequency="alert")
    newsroom.run("dengue", level=1)
    newsroom.publish("dengue", LAST_DAY + DAY, 4, announce=False)
    add_reader(newsroom.home, "bia@example.org", frequency="alert")
    assert len(newsroom.run("dengue", LAST_DAY + 2 * DAY, 4)) == 2


def test_a_message_that_never_left_told_nothing(newsroom):
    add_reader(newsroom.home, ANA, frequency="alert")
    newsroom.run("dengue", level=1)
    for day, queued in [(1, 1), (2, 0)]:
        newsroom.publish("dengue", LAST_DAY + day * DAY, 4)
        assert newsroom.queue() == queued
    query(newsroom.home, "UPDATE messages SET status = 'expired' WHERE status = 'pending'")
    assert len(newsroom.run("dengue", LAST_DAY + 3 * DAY, 4)) == 1


def test_a_change_that_is_undone_before_its_message_leaves_is_not_sent(newsroom):
    add_reader(newsroom.home, ANA, frequency="alert")
    newsroom.run("srag", LAST_DAY - 3 * DAY, 1)
    newsroom.run("dengue", level=1)
    assert newsroom.run("srag", level=2) == []
    assert newsroom.run("srag", LAST_DAY + DAY, 1) == []
    assert query(newsroom.home, "SELECT * FROM messages WHERE status = 'pending'") == []
