"""A simulated epidemic through the real pipeline."""

import datetime as dt
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from epiboletim.bot.daily.context import Context
from epiboletim.bot.daily.job import RunOptions, run_day
from epiboletim.bot.daily.logbook import Outcome
from epiboletim.bot.monitor.loaded import load_monitor
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.store.editions import stored_monitors
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.settings import Monitor, PlaceSettings
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic

MONITOR = "demo"
LAST_DAY = dt.date(2025, 3, 29)  # fixed, so that every demo is the same one
EARLIER_WEEKS = (2, 1)
FOLLOWED = ("BR", "AM", "SE")  # these get the earlier editions too
MILLIONS = {
    "AM": 4, "AC": 1, "AL": 3, "AP": 1, "BA": 15, "CE": 9, "DF": 3, "ES": 4, "GO": 7, "MA": 7, "MG": 21, "MS": 3,
    "MT": 4, "PA": 9, "PB": 4, "PE": 10, "PI": 3, "PR": 12, "RJ": 17, "RN": 3, "RO": 2, "RR": 1, "RS": 11, "SC": 8,
    "SE": 2, "SP": 46, "TO": 2,
}  # fmt: skip
WARD_PER_MILLION, ICU_PER_MILLION = 220, 100


def run_demo(context: Context) -> Iterator[Outcome]:
    settings = context.settings
    if MONITOR in settings.monitors or stored_monitors(context.db).keys() - {MONITOR}:
        raise EpiBoletimError(
            f"{context.home.root} is in use for real bulletins: give the demo its own folder with --home"
        )
    table = simulate_epidemic(LAST_DAY, places={state: size * 1_000_000 for state, size in MILLIONS.items()})
    dataset = read_files([table])
    places = {
        place: PlaceSettings(ward_capacity=size * WARD_PER_MILLION, icu_capacity=size * ICU_PER_MILLION)
        for place, size in (MILLIONS | {"BR": sum(MILLIONS.values())}).items()
    }
    selection = Selection(dataset, Directory(), MONITOR)
    monitor = load_monitor(MONITOR, Monitor(title="Epidemia simulada", places=places), settings, selection)
    monitor = replace(
        monitor,
        wording=replace(monitor.wording, name="Epidemia simulada", note=""),
        credits=(Credit("Simulação", "EpiBoletim"),),
        simulated=True,
    )
    for weeks in (*EARLIER_WEEKS, 0):
        date, regions = LAST_DAY - dt.timedelta(weeks=weeks), frozenset(FOLLOWED) if weeks else monitor.prerendered
        monitors = {MONITOR: partial(replace, monitor, prerendered=regions)}
        yield from run_day(nullcontext(context), monitors, RunOptions(date, date))
