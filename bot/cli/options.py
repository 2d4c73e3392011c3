"""Options that several commands share."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

import click

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.config.settings import Settings


class IsoDate(click.ParamType):  # type: ignore[type-arg]
    name = "YYYY-MM-DD"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        try:
            return dt.date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date such as 2021-03-20", param, ctx)


DATE = IsoDate()
FILE = click.Path(path_type=Path, readable=False)  # the reader says what is wrong with a file

home_option = click.option(
    "--home",
    envvar="EPIBOLETIM_HOME",
    default="epiboletim-data",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    callback=lambda _context, _parameter, path: Home(path.absolute()),
    help="The data folder (or EPIBOLETIM_HOME).",
)

by_onset_option = click.option(
    "--by-onset", is_flag=True, help="The counts are dated by symptom onset, so recent weeks are incomplete."
)
settled_option = click.option(
    "--settled", is_flag=True, help="Every week is final: correct nothing and leave nothing out for late reports."
)


def settings_of(home: Home) -> "Settings":
    from epiboletim.config.loading import SettingsError, load_settings

    try:
        return load_settings(home.settings)
    except SettingsError as error:
        raise EpiBoletimError(str(error)) from error


def settings_for_work(home: Home, module: str) -> "Settings":
    """The settings, with workers starting to import `module`. Call it before importing the numerical stack."""
    from epiboletim.bot.system.workers import prepare_workers

    settings = settings_of(home)
    prepare_workers(settings, module)
    return settings
