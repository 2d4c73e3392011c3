"""Sets the stated chances of stabilising and of beds overflowing against what happened.

    epiboletim backtest FILE --from DATE --to DATE --every 14 --out FORECASTS
    python tests/benchmarks/chances.py FILE FORECASTS --aside-from DATE [--disease NAME] [--settled]

Each date sees only the rows up to it, and so do the two references: the base rate is the share of all outcomes known
by then, and persistence is that share among the places that stood as this one does. Every third place, and the dates
from --aside-from, are reported apart: no constant was chosen on them.

The manual's figures come from the whole ensemble on the Ministry's states (2020-06-06 to 2023-01-28), SEADE's beds
(2021-01-09 to 2023-02-04), InfoGripe's states (2023-01-07 to 2025-10-25) and dengue by state (2016-10-22 to
2025-05-24). The weekly files were checked with --settled.
"""

import argparse
import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.api.request import Options, request
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, LEVELS
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.ledger import review, settle
from epiboletim.forecasting.outlook.series import read_series
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, Beds, Stabilisation

AHEAD = dt.timedelta(days=DAYS_AHEAD)
BINS = [0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1]


def read_forecasts(path):
    """date -> place -> signal -> (DAYS_AHEAD, levels), of the signals that these chances rest on."""
    table = pd.read_csv(path, dtype={"location": str})
    wanted = table.target.isin(("cases", "admissions", *BEDS)) & table.horizon.between(1, DAYS_AHEAD)
    table, made = table[wanted & (table.model_id == ENSEMBLE)], {}
    days, values = table.horizon.to_numpy() - 1, table.value.to_numpy()
    levels = np.searchsorted(LEVELS, table.output_type_id - 1e-6)
    for (date, place, signal), rows in table.groupby(["reference_date", "location", "target"]).indices.items():
        quantiles = np.full((DAYS_AHEAD, LEVELS.size), np.nan)
        quantiles[days[rows], levels[rows]] = values[rows]
        made.setdefault(dt.date.fromisoformat(date), {}).setdefault(place, {})[signal] = quantiles
    return made


def milestones(outlook, data, row, final):
    """(subject, standing, chance, happened), checked as the scoreboard checks them."""
    found = outlook.stabilisation
    if not isinstance(found, Stabilisation):
        return
    today = read_series(data, row)[found.signal]
    for said in review(None, outlook, data, row, True).pending:
        if said.subject != "peak" and (outcome := settle(said, final[found.signal])):
            now = settle(replace(said, made_on=today.last_date - AHEAD), today)
            standing = "ended" if said.ended else "holds" if now and now.happened else "does not hold"
            yield said.subject, standing, said.chance, outcome.happened


def overflows(outlook, final, row):
    """The same for beds: whether the published census passed that day's capacity."""
    first = final.column_of(outlook.reference_date) + 1
    for kind, beds in outlook.beds.items():
        if isinstance(beds, Beds) and beds.overflow_chance is not None and kind in final.values:
            census = final.values[kind][row, first : first + DAYS_AHEAD]
            if np.isfinite(census).sum() == DAYS_AHEAD:
                subject = f"{kind} overflow" + ("" if beds.basis == "census" else ", estimated")
                standing = "full" if beds.over_capacity else beds.alert or "not full"
                yield subject, standing, beds.overflow_chance, census.max() > beds.capacity


def without(data, signals):
    return replace(data, daily={signal: daily for signal, daily in data.daily.items() if signal not in signals})


def statements(monitor, forecasts):
    final, disease, rows = clean(monitor.panel(monitor.dataset.last_date)), monitor.plan.disease, []
    if not final.daily.keys() & BEDS:  # no census could check an estimate of beds, so none is made
        disease = replace(disease, ward_share=0.0, icu_share=0.0)
    series = {place: read_series(final, row) for place, row in final.published.rows.items()}
    for date, places in forecasts.items():
        data = clean(monitor.panel(date))
        for place, quantiles in places.items():
            row, final_row = data.published.rows[place], final.published.rows[place]
            outlook = conclude(data, row, quantiles, {}, disease, ())
            said = [*milestones(outlook, data, row, series[place])]
            said += overflows(outlook, final.published, final_row)
            if quantiles.keys() & BEDS:  # again, as for an office that has no census
                said += overflows(
                    conclude(without(data, BEDS), row, quantiles, {}, disease, ()), final.published, final_row
                )
            rows += [(date, place, *one) for one in said]
    return pd.DataFrame(rows, columns=["date", "place", "subject", "standing", "chance", "happened"])


def rate_known(said, by):
    """For each statement, the share that came true of those like it that were due by then, by Laplace's rule."""
    rates = pd.Series(np.nan, said.index)
    for _, alike in said.groupby(by):
        for date, made in alike.groupby("date"):
            due = alike.happened[alike.date <= date - AHEAD]
            rates[made.index] = (due.sum() + 1) / (due.size + 2)
    return rates


def report(said):
    for subject, part in said.groupby("subject"):
        happened = part.happened.astype(float)
        brier = {name: ((part[name] - happened) ** 2).mean() for name in ("chance", "base rate", "persistence")}
        brier["base rate in hindsight"] = happened.var(ddof=0)
        print(f"{subject}: {len(part)} statements, {happened.mean():.1%} came true")
        print("  Brier:", ", ".join(f"{name} {score:.3f}" for name, score in brier.items()))
        bins = part.groupby(pd.cut(part.chance, BINS, include_lowest=True), observed=True)
        cells = (f"{one.chance.mean():.0%} -> {one.happened.mean():.0%} ({len(one)})" for _, one in bins)
        print("  said -> happened (n):", ", ".join(cells))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("forecasts", type=Path)
    parser.add_argument("--aside-from", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--disease")
    parser.add_argument("--settled", action="store_true")
    options = parser.parse_args()
    reading = {"settled": True} if options.settled else {}
    monitor = request(options.file, Options(disease=options.disease, **reading)).monitor
    forecasts = read_forecasts(options.forecasts)
    said = statements(monitor, forecasts)
    said["base rate"], said["persistence"] = rate_known(said, "subject"), rate_known(said, ["subject", "standing"])
    places = sorted({place for made in forecasts.values() for place in made})
    aside = said.place.isin(places[2::3]) | (said.date >= options.aside_from)
    for name, part in (("Development", said[~aside]), ("Set aside", said[aside])):
        print(f"\n{name}")
        report(part)


if __name__ == "__main__":
    main()
