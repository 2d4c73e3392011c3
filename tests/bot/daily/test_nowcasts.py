"""Nowcasts in the track record."""

import datetime as dt
import re

import pandas as pd
import pytest

from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import load_result
from epiboletim.bot.system.home import Home
from support.nowcasts import released_weekly
from support.runs import figures, succeed

pytestmark = pytest.mark.usefixtures("without_pdf")
FIRST = dt.date(2024, 3, 2)
LAST = FIRST + dt.timedelta(weeks=2)
SETTINGS = '[monitors.m]\ndisease = "dengue"\nsources = "data.csv"\nmodels = "baseline"\nregions = ["SE"]'


def test_each_nowcast_is_checked_once_when_its_week_has_settled(tmp_path):
    table, home = released_weekly(LAST), Home(tmp_path)
    table.to_csv(tmp_path / "data.csv", index=False)
    home.settings.write_text(SETTINGS)
    succeed("replay", "--from", FIRST, "--to", LAST, "--every", 14, "--home", tmp_path)

    with connect(home) as db:
        before = load_result(db, "m", "SE", FIRST).verification
    record = figures(tmp_path, "SE", LAST, "m")["verification"]
    checks, final = record["nowcast_checks"], table.groupby("date")["new_cases"].last()
    skill = record["nowcast_skill"]["after_the_fact"]["cases"]
    pairs = {(check["reference_date"], check["end_date"]) for check in checks}
    assert 0 < len(before.nowcast_checks) < len(pairs) == len(checks) == skill["n"]
    assert {(str(FIRST), "2024-02-24"), ("2024-03-09", "2024-02-24")} <= pairs
    assert max(end for _, end in pairs) == "2024-02-24"
    assert all(check["observed"] == final[pd.Timestamp(check["end_date"])] for check in checks)
    assert all(check["end_date"] > check["reference_date"] for check in record["checks"])
    assert record["nowcast_skill"]["on_the_day"] == {}

    page = re.sub(r"\s+", " ", (home.archive / "m" / "acertamos.html").read_text(encoding="utf-8"))
    assert f"Casos: em {skill['n']} estimativas conferidas" in page
    assert "menor</b> que o de usar a contagem sem correção" in page
