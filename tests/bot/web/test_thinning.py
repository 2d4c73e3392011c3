import datetime as dt

import pytest

from epiboletim.bot.archive import thinning
from epiboletim.bot.service.scheduler import tidy_up
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.children import Ending
from epiboletim.bot.web import renders
from support.serving import query, settings_for
from support.web import client_of

OLD = "covid-19/SE/2021-03-19"
DOWNLOADS = ["boletim.json", "boletim.pdf", "previsoes.csv"]


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tidy(home, **retention):
    with connect(home) as db:
        tidy_up(db, home, settings_for(retention=retention), dt.datetime(2021, 4, 19, 15, tzinfo=dt.UTC))


@pytest.mark.parametrize("retention", [{}, {"pages_days": 31}])
def test_nothing_is_thinned_by_default_or_before_its_time(published, retention):
    before = files(published.archive)
    tidy(published, **retention)
    assert files(published.archive) == before


def test_an_old_edition_keeps_its_downloads_and_its_page_is_drawn_again_on_request(published):
    before, folder = files(published.archive), published.archive / OLD
    tidy(published, pages_days=1)
    after = files(published.archive)
    assert sorted(files(folder)) == sorted([thinning.MARK, "index.html", *DOWNLOADS])
    assert [path for path in before if before[path] != after.get(path) and not path.startswith(OLD)] == []
    assert all(f'href="{name}"' in (folder / "index.html").read_text() for name in DOWNLOADS)

    client = client_of(published, settings_for())
    assert client.get(f"/{OLD}/boletim.pdf", buffered=True).data == before[f"{OLD}/boletim.pdf"]
    assert thinning.is_thinned(folder)
    assert client.get(f"/{OLD}/figura-1.svg", buffered=True).status_code == 200
    assert files(published.archive) == before
    tidy(published, pages_days=1)
    assert files(published.archive) == after


def test_the_short_page_answers_when_the_drawing_fails(published, monkeypatch):
    tidy(published, pages_days=1)
    monkeypatch.setattr(renders, "run_child", lambda *_: Ending(1, "no"))
    page = client_of(published, settings_for()).get(f"/{OLD}/")
    assert page.status_code == 200 and "Sergipe, 19 de março de 2021" in page.text


def test_an_edition_that_cannot_be_drawn_again_stays_whole(published):
    query(published, "DELETE FROM results WHERE date = '2021-03-19'")
    before = files(published.archive)
    tidy(published, pages_days=1)
    assert files(published.archive) == before
