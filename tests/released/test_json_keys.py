"""Outside scripts read boletim.json: a key may be added, and a released one never goes."""

import datetime as dt
import json

from epiboletim.bot.archive.editions import load_bulletin
from epiboletim.bot.store.database import connect
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.exports import figures_json
from support.released import FOLDER, SAVED


def keys_in(node, path=""):
    """Such as `peak.cases.dates.median`, with `[]` for the items of a list."""
    if isinstance(node, dict):
        for key, branch in node.items():
            yield f"{path}{key}"
            yield from keys_in(branch, f"{path}{key}.")
    elif isinstance(node, list):
        for branch in node:
            yield from keys_in(branch, f"{path[:-1]}[].")


def keys_of_every_day(home):
    with connect(home) as db:
        for monitor, region, date in db.execute("SELECT DISTINCT monitor, region, date FROM results").fetchall():
            bulletin = load_bulletin(db, monitor, region, dt.date.fromisoformat(date))
            yield from keys_in(json.loads(figures_json(Content(bulletin), [])))


def released_keys():
    """keys.json lists the keys of each object once, under all the paths at which it stands."""
    groups = json.loads((FOLDER / "keys.json").read_bytes())
    return {f"{path}.{key}".lstrip(".") for group in groups for path in group["in"] for key in group["keys"].split()}


def test_stored_days_give_every_key_that_the_release_gave_for_them(tmp_path):
    given = {key for saved in SAVED for key in keys_of_every_day(saved.unpacked(tmp_path / saved.name))}
    assert sorted(released_keys() - given) == []
