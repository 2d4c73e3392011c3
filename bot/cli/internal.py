"""Work that `serve` hands to a child process because it needs the numerical stack. Not a public command."""

import datetime as dt

import click
from filelock import FileLock

from epiboletim.bot.archive.editions import ensure_edition
from epiboletim.bot.cli.options import DATE, home_option
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import settings_of

internal = click.Group()


@internal.command()
@click.argument("monitor")
@click.argument("region")
@click.argument("date", type=DATE)
@home_option
def render(monitor: str, region: str, date: dt.date, home: Home) -> None:
    ensure_edition(home, settings_of(home), monitor, region, date)


@internal.command()
@home_option
def queue(home: Home) -> None:
    with FileLock(home.run_lock):
        queue_bulletins(home, settings_of(home), dt.date.max)


if __name__ == "__main__":
    try:
        internal()
    except (EpiBoletimError, OSError) as error:
        raise SystemExit(str(error)) from error
