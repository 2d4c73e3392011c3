"""Without review, an edition with an implausible newest figure is public but waits to be mailed."""

import datetime as dt
import json
import re

import pytest

from support.admin import ADMIN, COLLEAGUE
from support.reviewing import SETTINGS, admin_of, bulletins, figures, release, run_on, states
from support.serving import LAST_DAY, add_reader, query

READER, REVIEW = "leitora@example.org", "/admin/edicoes/1"


def weeks(end, last):
    counts = [200 + week % 5 * 7 for week in range(30)] + [last]
    days = [end - dt.timedelta(weeks=back) for back in reversed(range(len(counts)))]
    return "location,date,new_cases\n" + "".join(f"SE,{day},{n}\n" for day, n in zip(days, counts, strict=True))


@pytest.fixture
def unreviewed(home, without_pdf):
    """A weekly monitor that has admins and no review. Its editions are as good as empty, which is quicker."""
    home.settings.write_text(SETTINGS.partition("on_request")[0])
    add_reader(home, READER)
    return home


@pytest.mark.parametrize("typed", [1240, 21])
def test_a_mistyped_last_figure_is_not_mailed_until_someone_has_looked(unreviewed, typed):
    home = unreviewed
    assert "mail held" in run_on(home, LAST_DAY, weeks(LAST_DAY, typed))
    assert figures(home, LAST_DAY) and not bulletins(home)
    alerts = dict(query(home, "SELECT recipient, content FROM messages WHERE kind = 'alert'"))
    alert = json.loads(alerts[ADMIN])
    assert alerts.keys() == {ADMIN, COLLEAGUE} and "há um número a conferir" in alert["subject"]
    assert "https://boletim.example.org/admin/edicoes/1\n" in alert["text"]
    run_on(home, LAST_DAY, weeks(LAST_DAY, typed))
    assert not bulletins(home) and states(home) == ["pending"]
    if typed == 21:
        run_on(home, LAST_DAY, weeks(LAST_DAY, 214))
    else:
        client = admin_of(home)
        assert "1.240 casos em 20/03/2021" in client.get(REVIEW).text
        client.submit(REVIEW, acao="aprovar")
        release(home)
    assert bulletins(home) == [(READER,)] and states(home) == ["replaced" if typed == 21 else "released"]


def test_with_no_admins_nothing_is_held(unreviewed):
    unreviewed.settings.write_text(re.sub("operator.*", "", unreviewed.settings.read_text()))
    run_on(unreviewed, LAST_DAY, weeks(LAST_DAY, 21))
    assert bulletins(unreviewed) == [(READER,)] and not states(unreviewed)
    assert "an implausible figure is held back" in str(query(unreviewed, "SELECT content FROM messages"))


def test_a_total_that_is_held_back_is_told_with_the_number_that_was_typed(unreviewed):
    totals = [*range(20, 620, 20), 600 + 1250]
    days = [LAST_DAY - dt.timedelta(weeks=back) for back in reversed(range(len(totals)))]
    rows = [f"SE,{day},{total}\n" for day, total in zip(days, totals, strict=True)]
    run_on(unreviewed, LAST_DAY, "".join(["location,date,total_cases\n", *rows]))
    client = admin_of(unreviewed)
    for page in ("/admin/", REVIEW):
        assert "1.250 casos a mais, levando o total a 1.850, em 20/03/2021" in client.get(page).text
