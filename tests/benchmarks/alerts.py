"""Replays the alert week by week on real files, and sets it against what happened.

    python tests/benchmarks/alerts.py DATA [states|late|towns|srag|covid ...]     DATA is the folder of real files

The alert needs no forecast, so no model runs. Each edition sees only the rows up to its date. It fails if, in the
states, red is shown in under 95% of record weeks over 100 per 100 thousand, or in over 2% of weeks under 5.
"""

import datetime as dt
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from epiweeks import Week

from epiboletim.bot.monitor.loaded import load_monitor
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.placing import described
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.system.home import Home
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.settings import Monitor, Settings
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.arrays import reported_weeks
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.standing import GREEN, ORANGE, RED

SETTLED = ReadSettings(settled=True)
DENGUE = Week(2016, 41).enddate(), Week(2025, 40).enddate()
# Per 100 thousand a week: under the first a week is quiet, and over the second it is grave if it is also a record.
# A season whose highest four weeks stay under the third had no epidemic: for dengue, that is low incidence.
RATES = {"dengue": (5, 100, 25), "srag": (1, 4, 2), "covid-19": (10, 200, 50)}
TOWNS_OF_A_SIZE = 12


class Replay:
    def __init__(self, folder, disease):
        self.settings = Settings(reference={"places": str(folder / "reference/municipalities.csv.gz")})
        self.register, self.disease = Reference(Home(folder), self.settings).register, disease

    def monitor(self, data, reading=SETTLED):
        dataset, monitor = (
            described(read_files([data], reading), self.register),
            Monitor(disease=self.disease, regions=["all"]),
        )
        return load_monitor("m", monitor, self.settings, Selection(dataset, Directory(), "m"))

    def editions(self, final, first, last, known=None):
        """A row for each place and Saturday. `known` gives a date's panel, if that is not `final`'s."""
        truth, rows = final.panel(final.dataset.last_date), []
        ends = np.arange(truth.column_of(last) % 7, truth.days, 7)
        weeks = pd.DataFrame(reported_weeks(truth.values["cases"], ends).T, map(truth.date_of, ends), list(truth.rows))
        first_week = final.plan.disease.season_start or 1
        seasons = np.array([week.year + (1 < first_week <= week.week) for week in map(Week.fromdate, weeks.index)])
        records = weeks.groupby(seasons).max().cummax().shift()
        for date, season in zip(weeks.index, seasons, strict=True):
            if not first <= date <= last:
                continue
            data = clean((known or final.panel)(date))
            for row, region in enumerate(data.regions):
                alert, count = conclude(data, row, {}, {}, final.plan.disease, ()).alert, weeks.at[date, region.id]
                if alert and np.isfinite(count):
                    people, record = region.population or np.nan, count > records.at[season, region.id]
                    rows.append((region.id, date, season, people, count, record, alert.level, alert.reasons[0].code))
        table = pd.DataFrame(rows, columns=["place", "date", "season", "people", "count", "record", "level", "reason"])
        table = table.assign(
            rate=1e5 * table["count"] / table.people, fourth=[(d - first).days % 28 == 0 for d in table.date]
        )
        return table.sort_values(["place", "date"], ignore_index=True)


def share(flags):
    return f"{flags.sum():,} of {len(flags):,} ({flags.mean():.1%})" if len(flags) else "none to judge"


def spells(table, level):
    """A number for each row, shared by a place's consecutive weeks at `level` or above; NaN under it."""
    on = table.level >= level
    return ((on != on.shift()) | (table.place != table.place.shift())).cumsum().where(on)


def report(title, table, disease):
    """Whether red is where it must be, and not where it must not."""
    (quiet, grave, epidemic), red, places = RATES[disease], table.level == RED, table.groupby("place")
    worst, calm = table.record & (table.rate > grave) & (table["count"] >= 20), table.rate < quiet
    print(f"\n{title}: {places.ngroups} places, {len(table):,} weeks")
    print("  green, yellow, orange, red:", ", ".join(f"{(table.level == n).mean():.0%}" for n in range(1, 5)))
    for name, kept in (("every fourth week", table.fourth), ("every week", True)):
        print(f"  {name}: red in record weeks over {grave}: {share(red[worst & kept])};", end=" ")
        print(f"in weeks under {quiet}: {share(red[calm & kept])}")
    print(
        f"  green in weeks over {grave}:", share((table.level == GREEN)[(table.rate > grave) & (table["count"] >= 20)])
    )
    month = places.rate.transform(lambda rates: rates.rolling(4, min_periods=1).mean())
    seasons = [table.place, table.season]
    had_one = month.groupby(seasons).transform("max") >= epidemic
    peaks = table[had_one].groupby(["place", "season"])["count"].idxmax()
    for name, level in (("orange or red", ORANGE), ("red", RED)):
        spell = spells(table, level)
        lead = (table.groupby(spell).cumcount()[peaks]).where(table.level[peaks] >= level)
        quartiles = "/".join(f"{weeks:.0f}" for weeks in lead.quantile([0.25, 0.5, 0.75]))
        print(
            f"  {name}: shown at the epidemics' peaks: {share(lead.notna())}, since {quartiles} weeks (quartiles);",
            end=" ",
        )
        print(f"spells in a season with no epidemic: {share(~had_one.groupby(spell).any())}")
    print("  spells of orange that never turned red:", share(~red.groupby(spells(table, ORANGE)).any()))
    step = places["level"].diff()
    undone = (step * step.groupby(table.place).shift(-1) < 0)[step.fillna(0) != 0]
    print(f"  changes a year: {52 * len(undone) / len(table):.1f}; reversed the next week: {share(undone)}", flush=True)
    return red[worst & table.fourth].mean() >= 0.95 and red[calm & table.fourth].mean() <= 0.02


def dengue_table(file, place):
    table = pd.read_csv(file, dtype={place: str}, parse_dates=["week_start"])
    return pd.DataFrame(
        {"location": table[place], "date": table.week_start + pd.Timedelta(days=6), "new_cases": table.cases}
    )


def states(folder):
    replay = Replay(folder, "dengue")
    yield "Dengue, states", replay.editions(replay.monitor(folder / "dengue/states.csv.gz"), *DENGUE), "dengue"


def late(folder):
    """The states' counts, held back by a made-up delay: each state's season is up to twice as slow or fast as usual."""
    replay, table = Replay(folder, "dengue"), dengue_table(folder / "dengue/states.csv.gz", "uf")
    usual, random = [0, *builtin_profiles()["dengue"].late_reports.cases, 1], np.random.default_rng(0)
    groups = table.groupby(["location", (table.date + pd.Timedelta(weeks=12)).dt.year]).ngroup()
    pace = 2 ** random.uniform(-1, 1, groups.max() + 1)[groups]

    def known(date):
        weeks = (pd.Timestamp(date) - table.date).dt.days // 7 + 1
        counts = (table.new_cases * np.interp(weeks * pace, range(len(usual)), usual)).round()
        return replay.monitor(table.assign(new_cases=counts)[weeks.between(1, 330)], ReadSettings()).panel(date)

    first = Week(2022, 41).enddate()
    yield "Dengue, states, with late reports", replay.editions(replay.monitor(table), first, DENGUE[1], known), "dengue"


def towns(folder):
    """A seeded sample of each size, outside Espírito Santo, whose figures are wrong from 2020."""
    replay, table = Replay(folder, "dengue"), dengue_table(folder / "dengue/municipalities.csv.gz", "ibge6")
    people = pd.Series({id: town.population for id, town in replay.register.towns.items() if town.parent != "ES"})
    weeks = table.pivot_table("new_cases", "date", "location", "sum", fill_value=0)
    for fewest, most in ((0, 10_000), (10_000, 100_000), (100_000, 20_000_000)):
        chosen = people[people.between(fewest, most) & people.index.isin(weeks)].sample(TOWNS_OF_A_SIZE, random_state=0)
        monitor = replay.monitor(weeks[chosen.index].melt(ignore_index=False, value_name="new_cases").reset_index())
        editions = replay.editions(monitor, Week(2018, 41).enddate(), Week(2024, 40).enddate())
        yield f"Dengue, towns of {fewest:,} to {most:,}", editions, "dengue"


def srag(folder):
    replay = Replay(folder, "srag")
    monitor = replay.monitor(folder / "infogripe/estados_e_pais_serie_estimativas_tendencia_sem_filtro_febre.csv")
    yield "SRAG, states", replay.editions(monitor, dt.date(2023, 1, 7), dt.date(2025, 11, 29)), "srag"


def covid(folder):
    replay = Replay(folder, "covid-19")
    monitor = replay.monitor(folder / "ministry/states.csv", ReadSettings())
    yield "COVID-19, states", replay.editions(monitor, dt.date(2020, 4, 4), dt.date(2022, 12, 31)), "covid-19"


PARTS = {part.__name__: part for part in (states, late, towns, srag, covid)}

if __name__ == "__main__":
    held = True
    for name in sys.argv[2:] or PARTS:
        for found in PARTS[name](Path(sys.argv[1]).resolve()):
            held &= report(*found) or name != "states"
    sys.exit(0 if held else "The alert misses its bounds in the states.")
