import datetime as dt
import json
import re
from dataclasses import replace

import pytest

from epiboletim.bot.mail import items
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.store.announcements import EditionKey, announce_edition, load_mail_item
from epiboletim.bot.store.database import connect
from epiboletim.reports.theme.jinja import plain
from support.serving import FIRST_DAY, LAST_DAY, add_reader, command, query, settings_for, table

ANA = "ana@example.org"
DAY = dt.timedelta(days=1)


def mail(home, settings, *monitors, date=LAST_DAY):
    with connect(home) as db:
        for monitor in monitors:
            announce_edition(db, monitor, date)
    count = queue_bulletins(home, settings, date)
    send_pending(home, settings)
    return count


def pdf_names(message):
    return [part.get_filename() for part in message.parts("application/pdf")]


def test_one_message_covers_all_regions_and_monitors_worst_first(published, relay):
    add_reader(published, ANA, ["BA", "SE"])
    add_reader(published, "bia@example.org", ["SE"], ["srag"])
    add_reader(published, "caio@example.org", ["RJ"])
    assert mail(published, settings_for(relay), "covid-19", "srag") == 2
    (to_ana,), (to_bia,) = relay.to(ANA), relay.to("bia@example.org")
    assert len(relay.received) == 2
    *sergipe, bahia = pdf_names(to_ana)
    assert sorted(sergipe) == ["boletim-covid-19-sergipe-2021-03-20.pdf", "boletim-srag-sergipe-2021-03-20.pdf"]
    assert bahia == "boletim-covid-19-bahia-2021-03-20.pdf"
    assert "Sergipe" in to_ana.subject and "crescimento" in to_ana.subject and "e mais 2 boletins" in to_ana.subject
    assert pdf_names(to_bia) == ["boletim-srag-sergipe-2021-03-20.pdf"]


def test_the_message_carries_the_edition(published, relay):
    add_reader(published, ANA)
    mail(published, settings_for(relay), "covid-19")
    (message,), folder = relay.received, published.archive / "covid-19/SE/2021-03-20"
    assert message.parts("application/pdf")[0].get_content() == (folder / "boletim.pdf").read_bytes()
    (chart,) = message.parts("image/png")
    assert chart.get_content() == (folder / "grafico.png").read_bytes()
    assert f'src="cid:{chart["Content-ID"][1:-1]}"' in message.html
    week = sum(int(row.split(",")[2]) for row in table(LAST_DAY, ["SE"]).split()[-7:])
    for body in (message.text, message.html):
        assert f"{week:,}".replace(",", ".") in body
        assert "https://boletim.example.org/covid-19/SE/2021-03-20/" in body
        assert "não é de hoje: descreve a situação em 20 de março de 2021" in body
    level = json.loads((folder / "boletim.json").read_bytes())["alert"]["level"]
    colour = ["verde", "amarelo", "laranja", "vermelho"][level - 1]
    assert re.match(rf"\[Edição de 20/03/2021\] Sergipe: \w+ {colour}", message.subject)
    with connect(published) as db:
        item = load_mail_item(db, EditionKey("covid-19", "SE", str(LAST_DAY)))
    answers = [part for row in item.figures if row[0].endswith("?") for part in row]
    said = [item.alert_heading, item.alert_reasons, *item.headlines, *answers]
    page_one = plain((folder / "index.html").read_text().partition('id="situacao"')[0])
    assert item.alert_reasons and len(answers) >= 9
    for text in (page_one, message.text, plain(message.html)):
        assert [words for words in said if words not in text] == []
    assert query(published, "SELECT length(content) < 200 FROM messages") == [(1,)]


def test_a_pdf_over_the_limit_is_linked(published, relay):
    add_reader(published, ANA)
    mail(published, settings_for(relay, mail={"attach_up_to_mb": 0.01}), "covid-19")
    (message,) = relay.received
    assert not pdf_names(message)
    assert "limitados a 0,01 MB" in message.text and "/covid-19/SE/2021-03-20/boletim.pdf" in message.text


def test_a_day_is_mailed_once_even_to_a_newcomer(published, relay):
    add_reader(published, ANA)
    assert mail(published, settings_for(relay), "covid-19") == 1
    add_reader(published, "bia@example.org")
    assert mail(published, settings_for(relay), "covid-19") == 0
    assert len(relay.received) == 1


def test_unannounced_superseded_and_forgotten_editions_mail_no_one(published):
    add_reader(published, ANA)
    assert mail(published, settings_for()) == 0
    assert mail(published, settings_for(), "covid-19", date=FIRST_DAY) == 0
    query(published, "INSERT INTO announcements VALUES ('srag', '2021-03-20', '2021-03-20T22:00:00+00:00', 0)")
    assert mail(published, settings_for()) == 0


def test_a_later_monitor_joins_a_message_that_has_not_left(published, relay):
    add_reader(published, ANA)
    for monitor in ("covid-19", "srag"):
        with connect(published) as db:
            announce_edition(db, monitor, LAST_DAY)
        queue_bulletins(published, settings_for(relay), LAST_DAY)
    send_pending(published, settings_for(relay))
    assert [len(pdf_names(message)) for message in relay.received] == [2]


def test_a_later_monitor_otherwise_goes_with_the_next_days_message(published, relay, monkeypatch, tmp_path):
    add_reader(published, ANA)
    settings = settings_for(relay)
    mail(published, settings, "covid-19")
    mail(published, settings, "srag")
    assert len(relay.received) == 1
    (tmp_path / "new.csv").write_text(table(LAST_DAY + DAY))
    for name, value in {"SMTP_URL": relay.url, "MAIL_FROM": "a@example.org", "BASE_URL": "https://example.org"}.items():
        monkeypatch.setenv(f"EPIBOLETIM_{name}", value)
    command(published, "run", "--monitor", "covid-19", "--data", tmp_path / "new.csv", "--date", LAST_DAY + DAY)
    (_, second) = relay.received
    assert sorted(pdf_names(second)) == [
        "boletim-covid-19-sergipe-2021-03-21.pdf",
        "boletim-srag-sergipe-2021-03-20.pdf",
    ]


@pytest.mark.parametrize(("days_ago", "mailed"), [(None, 1), (1, 0), (6, 0), (7, 1)])
def test_a_weekly_reader_waits_seven_days(published, days_ago, mailed):
    add_reader(published, ANA, frequency="weekly")
    query(published, "UPDATE subscribers SET last_bulletin = ?", days_ago and str(LAST_DAY - days_ago * DAY))
    assert mail(published, settings_for(), "covid-19") == mailed


def test_a_weekly_message_also_brings_the_other_monitors_latest(published, relay):
    add_reader(published, ANA, frequency="weekly")
    query(published, "UPDATE subscribers SET last_bulletin = '2021-03-14'")
    assert mail(published, settings_for(relay), "srag") == 0
    query(published, "UPDATE subscribers SET last_bulletin = '2021-03-13'")
    mail(published, settings_for(relay), "covid-19")
    assert [len(pdf_names(message)) for message in relay.received] == [2]


@pytest.mark.parametrize(("trend_before", "mailed"), [("strong_growth", 0), ("stable", 1)])
def test_a_worsening_reader_hears_of_a_turn_only(published, relay, monkeypatch, trend_before, mailed):
    load_bulletin = items.load_bulletin

    def with_that_past(*arguments):
        bulletin = load_bulletin(*arguments)
        outlook = bulletin.previous.outlook
        situation = {**outlook.situation, "cases": replace(outlook.situation["cases"], trend=trend_before)}
        return replace(bulletin, previous=replace(bulletin.previous, outlook=replace(outlook, situation=situation)))

    monkeypatch.setattr(items, "load_bulletin", with_that_past)
    add_reader(published, ANA, frequency="worsening")
    mail(published, settings_for(relay), "covid-19")
    assert ["Piorou desde a edição anterior" in message.text for message in relay.received] == [True] * mailed


@pytest.mark.parametrize(("options", "copies"), [([], 1), (["--send-held"], 2)])
def test_a_restored_queue_is_held_and_by_default_dropped(published, relay, tmp_path, options, copies):
    add_reader(published, ANA)
    with connect(published) as db:
        announce_edition(db, "covid-19", LAST_DAY)
    queue_bulletins(published, settings_for(relay), LAST_DAY)
    assert command(published, "backup", tmp_path / "copy.tar.gz").exit_code == 0
    send_pending(published, settings_for(relay))
    assert command(published, "restore", tmp_path / "copy.tar.gz", "--replace").exit_code == 0

    send_pending(published, settings_for(relay))
    assert len(relay.received) == 1
    assert "resume-mail" in command(published, "status").output
    assert command(published, "resume-mail", *options).exit_code == 0
    send_pending(published, settings_for(relay))
    assert len(relay.received) == copies
    assert len({message.parsed["Message-ID"] for message in relay.received}) == 1


@pytest.mark.parametrize(("restored", "mailed"), [("2021-03-20T21:00-03:00", 0), ("2021-03-20T08:00-03:00", 1)])
def test_a_day_that_was_due_before_a_restore_is_not_mailed_again(published, restored, mailed):
    add_reader(published, ANA)
    query(published, "INSERT INTO service_state VALUES ('restored_at', ?)", restored)
    assert mail(published, settings_for(), "covid-19") == mailed
