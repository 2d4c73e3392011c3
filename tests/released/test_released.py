"""What a released version stored still works in this one. The folders hold made-up data; the two scripts saved them."""

import datetime as dt
import json

import pandas as pd
import pytest

from epiboletim.bot.archive.editions import ensure_edition
from epiboletim.bot.daily.day import open_day, rows_to_store, unchanged_since
from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.store.announcements import EditionKey
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.store.subscribers import all_subscribers
from epiboletim.bot.store.told import is_unheard, told_to
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from support.released import DAILY, FOLDER, SAVED, WEEKLY, night_of, read_message
from support.runs import EDITION_FILES, END, edition, figures, snapshot, succeed
from support.serving import query
from support.web import client_of

STORED = DAILY.date


@pytest.fixture
def home(tmp_path):
    succeed("restore", FOLDER / DAILY.name, "--home", tmp_path / "home")
    return Home(tmp_path / "home")


def test_a_stored_result_opens_with_the_figures_that_were_published(home):
    with connect(home) as db:
        result = load_result(db, "covid-19", "SE", STORED)
    published = figures(home.root, "SE", STORED)
    assert result.outlook.situation["cases"].total == published["observed"]["total_cases"]
    assert result.outlook.beds["icu"].capacity == 150
    assert set(result.quantiles) == {"cases", "deaths", "admissions", "ward", "icu"}


@pytest.mark.parametrize(
    ("saved", "monitor", "region"),
    [(DAILY, "covid-19", "AL"), (WEEKLY, "dengue", "SE"), (WEEKLY, "dengue", "280210")],
)
def test_a_day_that_was_never_rendered_still_can_be(tmp_path, saved, monitor, region):
    home = saved.unpacked(tmp_path)
    folder = ensure_edition(home, load_settings(home.settings), monitor, region, saved.date)
    assert {path.name for path in folder.iterdir()} >= EDITION_FILES
    assert json.loads((folder / "boletim.json").read_bytes())["region"] == region


@pytest.mark.parametrize("saved", SAVED, ids=lambda saved: saved.name)
def test_running_a_stored_day_again_corrects_nothing(tmp_path, saved):
    home = saved.unpacked(tmp_path)
    before = stored_revisions(home), [snapshot(folder) for folder in sorted(home.archive.glob("*/*/????-??-??"))]
    succeed("run", "--date", saved.date, "--no-send", "--home", home.root)
    after = stored_revisions(home), [snapshot(folder) for folder in sorted(home.archive.glob("*/*/????-??-??"))]
    assert after == before


def test_a_better_nowcast_is_no_news_but_a_changed_count_or_setting_is(tmp_path):
    home = WEEKLY.unpacked(tmp_path)

    def news(date=WEEKLY.date):
        settings = load_settings(home.settings)
        day = open_day(fetchers(home, settings, Choices(["dengue"]), date)["dengue"](), date)
        with connect(home) as db:
            return {day.data.regions[row].id for row in rows_to_store(db, day, True)}, unchanged_since(db, day)

    assert news(WEEKLY.date + dt.timedelta(1))[1] == WEEKLY.date
    home.settings.write_text(home.settings.read_text("utf-8").replace("capacity = 40", "capacity = 41"), "utf-8")
    rows = pd.read_csv(home.root / "dengue.csv")
    rows.loc[(rows["location"] == "SE") & (rows["date"] == "2024-01-06"), "new_cases"] += 1
    rows.to_csv(home.root / "dengue.csv", index=False)
    assert news()[0] == {"SE", "280030"}
    assert news(WEEKLY.date + dt.timedelta(1))[1] is None


def stored_revisions(home):
    with connect(home) as db:
        return {tuple(row) for row in db.execute("SELECT monitor, region, date, revision FROM results")}


def test_the_next_run_scores_the_stored_forecast_and_leaves_its_edition(home):
    before = snapshot(edition(home.root, "SE", STORED))
    succeed("run", "--date", END, "--no-send", "--home", home.root)
    with connect(home) as db:
        check = load_result(db, "covid-19", "SE", END).verification.latest("cases")[0]
        median = load_result(db, "covid-19", "SE", STORED).quantiles["cases"][6, 11]
    assert (check.reference_date, check.predicted.median) == (STORED, pytest.approx(median, abs=0.01))
    assert snapshot(edition(home.root, "SE", STORED)) == before
    assert str(STORED) in (home.archive / "covid-19" / "SE" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("saved", "monitor"), [(DAILY, "covid-19"), (WEEKLY, "srag")])
def test_the_links_of_an_email_already_sent_still_work(tmp_path, saved, monitor):
    home = saved.unpacked(tmp_path)
    reader, paths = read_message(home.root / "sent.eml")
    client = client_of(home, load_settings(home.settings))
    assert {path.split("/")[1] for path in paths} >= {"cancelar", "preferencias", monitor}
    assert {path: client.get(path, buffered=True).status_code for path in paths} == dict.fromkeys(paths, 200)
    assert reader in succeed("subscribers", "list", "--home", home.root).stdout


def test_mail_that_was_queued_goes_out_once(tmp_path):
    home = WEEKLY.unpacked(tmp_path)
    with night_of(WEEKLY.date):
        send_pending(home, load_settings(home.settings))
        send_pending(home, load_settings(home.settings))
    (reader, paths), (newcomer, _) = sorted(map(read_message, home.outbox.glob("*.eml")))
    assert (reader, newcomer) == ("by-code@example.org", "unconfirmed@example.org")
    assert f"/dengue/280030/{WEEKLY.date}/" in paths


def test_readers_keep_their_choices_and_what_they_were_sent(tmp_path):
    home = WEEKLY.unpacked(tmp_path)
    tables = ("subscribers", "subscriptions", "consents")
    before = [query(home, f"SELECT * FROM {table}") for table in tables]
    sent = query(home, "SELECT key, content FROM messages WHERE kind = 'bulletin' AND status = 'sent'")
    with connect(home) as db:
        assert all(before) and [query(home, f"SELECT * FROM {table}") for table in tables] == before
        assert not any(reader.choice.pairs for reader in all_subscribers(db))
        editions = [(key, EditionKey(*one)) for key, content in sent for one in json.loads(content)["editions"]]
        assert editions and not any(is_unheard(told_to(db, key), edition) for key, edition in editions)
