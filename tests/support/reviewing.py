"""A data folder in which one edition is public and the next awaits review."""

import datetime as dt
import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest

from epiboletim.bot.cli.internal import internal
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import fixed_settings
from support.admin import ADMIN, COLLEAGUE, signed_in
from support.serving import BASE_URL, LAST_DAY, command, query, table, template_home

DRAFT_DAY = LAST_DAY + dt.timedelta(days=1)
MARKUP = "<img src=x onerror=alert(1)>"
SETTINGS = f"""
workers = 1
base_url = "{BASE_URL}"
operator.admins = {json.dumps([ADMIN, COLLEAGUE])}
[monitors.covid-19]
models = ["baseline"]
sources = "data.csv"
regions = ["SE"]
on_request = ["BA", "AL", "PE"]
review = true
places.Pernambuco = {{ name = "Vila {MARKUP}", ward_capacity = 70 }}
"""
PLACES = ("SE", "BA", "AL", "PE")  # the last is new in the draft


def run_on(home, date, data=None):
    (home.root / "data.csv").write_text(data or table(date, PLACES))
    result = command(home, "run", "--queue-only", "--date", date)
    assert result.exit_code == 0, result.output
    return result.output


def release(home):
    """What `serve` has a child do after an approval."""
    internal.main(["release", f"--home={home.root}"], standalone_mode=False)


def states(home):
    return [state for (state,) in query(home, "SELECT state FROM reviews ORDER BY id")]


def bulletins(home):
    return query(home, "SELECT recipient FROM messages WHERE kind = 'bulletin'")


def figures(home, date):
    return json.loads((home.archive / f"covid-19/SE/{date}/boletim.json").read_bytes())


def admin_of(home, admin=ADMIN):
    """A client that has entered, of a site with the folder's own settings."""
    return signed_in(home, admin, **fixed_settings(home).model_dump(exclude_unset=True))


@cache
def drafted_home():
    folder = tempfile.TemporaryDirectory()
    home = Home(shutil.copytree(template_home()[0].root, Path(folder.name, "home")))
    home.settings.write_text(SETTINGS)
    run_on(home, DRAFT_DAY)
    return home, folder


@pytest.fixture
def drafted(tmp_path):
    return Home(shutil.copytree(drafted_home()[0].root, tmp_path / "drafted"))
