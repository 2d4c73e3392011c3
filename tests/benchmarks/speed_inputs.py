"""The files that `speed.py` runs on, made from the public ones."""

import datetime as dt
import hashlib
import io

import numpy as np
import pandas as pd

from epiboletim.bot.sources.download.shelf import INDEX, Shelf
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.system.home import Home
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.loading import load_settings
from epiboletim.forecasting.data.nowcast import LOOKBACK

WEEK = dt.timedelta(weeks=1)


def dengue(data):
    """A tidy table of Brazil and the states from 2010 and of the towns from 2015. A week with no row is a zero."""

    def weeks(name, place):
        rows = pd.read_csv(data / "dengue" / name, dtype={place: str}, parse_dates=["week_start"])
        wide = rows.pivot_table("cases", place, "week_start", "sum", fill_value=0)
        return wide.rename(columns=lambda sunday: (sunday + pd.Timedelta(days=6)).date().isoformat())

    towns, states = weeks("municipalities.csv.gz", "ibge6"), weeks("states.csv.gz", "uf")
    states = states.loc[:, : towns.columns[-1]]
    states.loc["BR"] = states.sum()
    parts = (wide.rename_axis(index="location", columns="date").stack() for wide in (states, towns))
    return pd.concat(parts).astype(int).rename("new_cases").reset_index()


def tenth(rows, column):
    """One town in ten, and every wider place."""
    towns = [code for code in rows[column].dropna().unique() if code[0].isdigit() and not code.endswith("0000")]
    return rows[~rows[column].isin(set(towns) - set(towns[::10]))]


class Releases:
    """A dengue table as it might have been published each week, with the profile's usual share of reports missing."""

    def __init__(self, rows):
        self.last = dt.date.fromisoformat(rows.date.max())
        self._shares = builtin_profiles()["dengue"].late_reports.cases
        recent = rows.date > str(self.last - (LOOKBACK + len(self._shares) + 1) * WEEK)
        self._settled, self._recent = rows[~recent].to_csv(index=False), rows[recent]

    def of(self, saturday):
        rows = self._recent[self._recent.date <= str(saturday)]
        ages = (pd.Timestamp(saturday) - pd.to_datetime(rows.date)).dt.days // 7
        known = rows.new_cases * np.append(self._shares, 1)[ages.clip(upper=len(self._shares))]
        return (
            self._settled + rows.assign(new_cases=known.round().astype(int)).to_csv(index=False, header=False)
        ).encode()

    def shelve_earlier(self, home):
        """Gives a folder that has run once the downloads of the weeks before, as if it had run for months."""
        shelf = Shelf(next(home.glob(f"downloads/dengue/*/{INDEX}")).parent)
        (kept,) = shelf.downloads()
        (shelf.folder / INDEX).unlink()
        for saturday in (kept.last_date - back * WEEK for back in range(LOOKBACK - 1, 0, -1)):
            digest = hashlib.sha256(content := self.of(saturday)).hexdigest()
            dates = dict.fromkeys(("date", "seen", "last_date"), saturday)
            download = kept.model_copy(update=dates | {"file": f"{saturday}-{digest[:12]}.gz", "digest": digest})
            shelf.keep(download, Part("dengue.csv", io.BytesIO(content)))
        shelf.keep(kept, None)
        read_earlier(home, kept.last_date)


def read_earlier(home, today):
    """The runs of those months would each have left a parsed copy of their download."""
    settings = load_settings(home / "epiboletim.toml")
    sources = settings.monitors["dengue"].sources
    (source,) = load_sources(Home(home), "dengue", sources, settings.fetch, today, today, late_expected=True).sources
    for release in source.kept:
        release.load()
