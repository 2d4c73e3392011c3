"""Two simulated epidemics through the real pipeline: dengue in one state's towns, and one like COVID-19 in Brazil."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from math import ceil
from pathlib import Path

import pandas as pd

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.demo_towns import STATE, made_up_towns
from epiboletim.bot.daily.job import RunOptions, run_day
from epiboletim.bot.daily.logbook import Outcome
from epiboletim.bot.daily.outlines import Atlas, keep_outlines
from epiboletim.bot.monitor.loaded import LoadedMonitor, load_monitor
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.placing import placed
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.store.editions import stored_monitors
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Monitor, PlaceSettings
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic
from epiboletim.forecasting.epidemic.simulated_seasons import simulate_seasons
from epiboletim.reports.paths import INDEX, PDF, edition_path

MONITOR, SEASONAL = "demo", "demo-dengue"
LAST_DAY = dt.date(2025, 3, 29)  # fixed, so that every demo is the same one
EARLIER_WEEKS = (2, 1)
EARLIER_SEASON_WEEKS = (8, 4, 1)  # far enough back for four weeks' forecasts to be checked
FOLLOWED = ("BR", "AM", "SE")  # these get the earlier editions too
MILLIONS = {
    "AM": 4, "AC": 1, "AL": 3, "AP": 1, "BA": 15, "CE": 9, "DF": 3, "ES": 4, "GO": 7, "MA": 7, "MG": 21, "MS": 3,
    "MT": 4, "PA": 9, "PB": 4, "PE": 10, "PI": 3, "PR": 12, "RJ": 17, "RN": 3, "RO": 2, "RR": 1, "RS": 11, "SC": 8,
    "SE": 2, "SP": 46, "TO": 2,
}  # fmt: skip
WARD_PER_MILLION, ICU_PER_MILLION = 220, 100


def run_demo(context: Context) -> Iterator[Outcome]:
    own = {MONITOR, SEASONAL}
    if own & context.settings.monitors.keys() or stored_monitors(context.db).keys() - own:
        raise EpiBoletimError(
            f"{context.home.root} is in use for real bulletins: give the demo its own folder with --home"
        )
    yield from _editions(context, _dengue(context), EARLIER_SEASON_WEEKS, [STATE])
    yield from _editions(context, _pandemic(context), EARLIER_WEEKS, FOLLOWED)


def worth_opening(home: Home) -> dict[str, Path]:
    return {
        "The site": home.archive / INDEX,
        "A dengue season, with a map": home.archive / edition_path(SEASONAL, STATE, LAST_DAY) / PDF,
        "An epidemic like COVID-19": home.archive / edition_path(MONITOR, STATE, LAST_DAY) / PDF,
    }


def _dengue(context: Context) -> LoadedMonitor:
    register, shapes = made_up_towns()
    towns = simulate_seasons(LAST_DAY, {town.id: town.population or 0 for town in register.towns.values()})
    state = towns.drop(columns="location").groupby(["as_of", "date", "by_onset"], as_index=False).sum()
    dataset = placed(read_files([pd.concat([state.assign(location=STATE), towns], ignore_index=True)]), register)
    places = {place.id: _beds((place.population or 0) / 1e6) for place in dataset.regions}
    settings = Monitor(title="Dengue simulada", disease="dengue", regions=tuple(places), places=places)
    monitor = _simulated(context, SEASONAL, settings, dataset)
    keep_outlines(context.db, SEASONAL, monitor.dataset.regions, Atlas(SEASONAL, lambda: shapes))
    return monitor


def _pandemic(context: Context) -> LoadedMonitor:
    table = simulate_epidemic(LAST_DAY, places={state: size * 1_000_000 for state, size in MILLIONS.items()})
    places = {place: _beds(size) for place, size in (MILLIONS | {"BR": sum(MILLIONS.values())}).items()}
    return _simulated(context, MONITOR, Monitor(title="Epidemia simulada", places=places), read_files([table]))


def _beds(millions: float) -> PlaceSettings:
    return PlaceSettings(ward_capacity=ceil(millions * WARD_PER_MILLION), icu_capacity=ceil(millions * ICU_PER_MILLION))


def _simulated(context: Context, name: str, settings: Monitor, dataset: Dataset) -> LoadedMonitor:
    monitor = load_monitor(name, settings, context.settings, Selection(dataset, Directory(), name))
    wording = replace(monitor.wording, name=str(settings.title), note="")
    return replace(monitor, wording=wording, credits=(Credit("Simulação", "EpiBoletim"),), simulated=True)


def _editions(
    context: Context, monitor: LoadedMonitor, earlier: Sequence[int], followed: Sequence[str]
) -> Iterator[Outcome]:
    for weeks in (*earlier, 0):
        date, regions = LAST_DAY - dt.timedelta(weeks=weeks), frozenset(followed) if weeks else monitor.prerendered
        monitors = {monitor.id: partial(replace, monitor, prerendered=regions)}
        yield from run_day(nullcontext(context), monitors, RunOptions(date, date))
