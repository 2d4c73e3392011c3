"""Work that `serve` hands to a child process because it needs the numerical stack. Not a public command."""

import datetime as dt
import json
import sys
from contextlib import suppress
from pathlib import Path

import click
from filelock import FileLock

from epiboletim.bot.cli.options import DATE, home_option
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.memory import import_for_good
from epiboletim.bot.system.settings import settings_of


@click.group()
def internal() -> None:
    import_for_good("epiboletim.bot.archive.editions")


@internal.command("stand-by")
@home_option
def stand_by(home: Home) -> None:
    """Runs the command that comes on standard input, if any does."""
    import_for_good("epiboletim.reports.edition.pdf")
    import_for_good("epiboletim.config.loading")
    from epiboletim.bot.archive.editions import rehearse

    with suppress(Exception):  # a fault in that edition must not fail the one that is asked for
        rehearse(home)
    if orders := sys.stdin.read():
        internal(json.loads(orders))


@internal.command()
@click.argument("monitor")
@click.argument("region")
@click.argument("date", type=DATE)
@home_option
def render(monitor: str, region: str, date: dt.date, home: Home) -> None:
    from epiboletim.bot.archive.editions import ensure_edition

    ensure_edition(home, settings_of(home), monitor, region, date)


@internal.command()
@home_option
def queue(home: Home) -> None:
    from epiboletim.bot.mail.dispatch import queue_bulletins

    with FileLock(home.run_lock):
        queue_bulletins(home, settings_of(home), dt.date.max)


@internal.command()
@click.argument("review", type=int)
@click.argument("region")
@click.argument("folder", type=Path)
@home_option
def preview(review: int, region: str, folder: Path, home: Home) -> None:
    from epiboletim.bot.archive.previews import draw_preview

    draw_preview(home, settings_of(home), review, region, folder)


@internal.command()
@home_option
def release(home: Home) -> None:
    """Publishes what the admins have approved, and dresses the site as they have set it."""
    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.context import sole_run
    from epiboletim.bot.daily.reviewing import release_approved, restyle_site
    from epiboletim.bot.mail.dispatch import queue_bulletins

    settings = settings_of(home)
    with showing_progress() as progress, sole_run(home, settings, progress, wait=-1) as context:
        left = release_approved(context)
        queue_bulletins(home, settings, dt.date.max)
        restyle_site(context)
    if left:
        raise EpiBoletimError(f"no bulletin of {left[0].monitor} {left[0].date} could be rendered")


@internal.command()
@home_option
def towns(home: Home) -> None:
    """Fetches the list of towns. A fault is left for the first run to report."""
    from epiboletim.bot.sources.reference.keeping import Reference

    with FileLock(home.run_lock):
        Reference(home, settings_of(home)).refresh(["places"])


@internal.command()
@home_option
def welcome(home: Home) -> None:
    from epiboletim.bot.mail.welcome import queue_welcomes

    queue_welcomes(home, settings_of(home))


if __name__ == "__main__":
    try:
        internal()
    except (EpiBoletimError, OSError) as error:
        raise SystemExit(str(error)) from error
