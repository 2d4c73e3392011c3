"""Options that several commands share."""

import datetime as dt
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import HOME_VARIABLE, USUAL_HOME, Home
from epiboletim.bot.system.memory import import_for_good
from epiboletim.bot.system.settings import settings_of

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
DRAWINGS = (".png", ".svg", ".pdf")
FILE = click.Path(path_type=Path, readable=False)  # the reader says what is wrong with a file

home_option = click.option(
    "--home",
    envvar=HOME_VARIABLE,
    default=USUAL_HOME,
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


def drawing(path: Path | None) -> str:
    """The kind of picture that `--plot` names."""
    if path and path.suffix.lower() not in DRAWINGS:
        raise EpiBoletimError(f"--plot: the name must end in {', '.join(DRAWINGS)}")
    return path.suffix.lower().removeprefix(".") if path else ""


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def settings_for_work(home: Home, module: str, for_workers: str) -> "Settings":
    """The settings, with `module` imported here and `for_workers` there. Call it before importing numpy."""
    from epiboletim.bot.system.workers import prepare_workers

    settings = settings_of(home)
    prepare_workers(settings, for_workers)
    import_for_good(module)
    return settings
