"""`run`, `replay` and `demo`."""

import datetime as dt
import shlex
import sys
from collections.abc import Iterable
from shutil import which
from typing import TYPE_CHECKING, Any

import click

from epiboletim.bot.cli.options import (
    DATE,
    FILE,
    by_onset_option,
    home_option,
    settings_for_work,
    settled_option,
    together,
)
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import settings_of

if TYPE_CHECKING:
    from rich.progress import Progress

    from epiboletim.bot.daily.logbook import Outcome
    from epiboletim.bot.monitor.choices import Choices

WAIT_SECONDS = 3600
JOB, PRELOADED = "epiboletim.bot.daily.job", "epiboletim.bot.daily.preloaded"
AFTER_DEMO = """
Open these:
{files}

What to do next:
  Browse it with subscriptions:  {command} serve --home {home}
  Use your own spreadsheet:      {command} run --data casos.xlsx --disease dengue
  Follow a town or a state:      {command} init --place Varginha/MG
  Run it from a browser alone:   see docs/guide/office.md"""


# What `run` and `replay` share; all but --home and --wait become `Choices`.
run_options = together(
    click.option(
        "--data", type=FILE, multiple=True, metavar="FILE", help="Read this file, not the configured sources."
    ),
    click.option(
        "--region",
        "regions",
        multiple=True,
        metavar="R",
        help="Render only this region: SE, 317070, Varginha/MG, all.",
    ),
    click.option(
        "--on-request",
        multiple=True,
        metavar="R",
        help="Forecast these too, e.g. municipalities, and leave the rendering to `serve`.",
    ),
    click.option("--monitor", "monitors", multiple=True, metavar="ID", help="Run only this monitor."),
    click.option("--disease", metavar="ID", help="The disease profile, where the data do not tell."),
    by_onset_option,
    settled_option,
    click.option(
        "--wait",
        type=click.FloatRange(0),
        default=WAIT_SECONDS,
        show_default=True,
        help="Seconds to wait for another run to end.",
    ),
    home_option,
)


@click.command()
@click.option("--date", type=DATE, help="Run for this day. By default: today, and only if the data have changed.")
@click.option("--no-send", is_flag=True, help="Mail no one.")
@click.option("--queue-only", is_flag=True, help="Queue the e-mail and leave the sending to `serve`.")
@click.option("--check", is_flag=True, help="Check the settings and stop.")
@run_options
def run(
    home: Home, date: dt.date | None, no_send: bool, queue_only: bool, check: bool, wait: float, **options: Any
) -> None:
    """Fetch, forecast, publish and mail the day's bulletins."""
    settings = settings_of(home) if check else settings_for_work(home, JOB, PRELOADED)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.context import check_settings, sole_run
    from epiboletim.bot.daily.job import RunOptions, fetchers, run_day

    check_settings(settings)
    if check:
        click.echo("The settings are valid.")
        return
    today, choices = settings.today(), _choices(**options)
    _refuse_future("--date", date, today)
    monitors = fetchers(home, settings, choices, date or today)
    routine = date in (None, today) and not choices.data and not choices.regions
    how = RunOptions(today, date, routine, correct=True, announce=not no_send, send=not (no_send or queue_only))
    with showing_progress() as progress:
        _report(run_day(sole_run(home, settings, progress, wait), monitors, how), progress, home)


@click.command()
@click.option("--from", "first", type=DATE, required=True, help="The first day.")
@click.option("--to", "last", type=DATE, required=True, help="The last day.")
@click.option("--every", type=click.IntRange(1), default=1, show_default=True, help="Days between editions.")
@click.option("--no-send", is_flag=True, expose_value=False, hidden=True)
@run_options
def replay(home: Home, first: dt.date, last: dt.date, every: int, wait: float, **options: Any) -> None:
    """Run past dates, each with only what was known then. Mails no one and corrects nothing."""
    settings = settings_for_work(home, JOB, PRELOADED)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.context import check_settings, sole_run
    from epiboletim.bot.daily.job import fetchers, replay_days
    from epiboletim.bot.monitor.choices import dates_between

    check_settings(settings)
    _refuse_future("--to", last, settings.today())
    dates = dates_between(first, last, every)
    monitors = fetchers(home, settings, _choices(**options), dates[-1])
    with showing_progress() as progress, sole_run(home, settings, progress, wait) as context:
        _report(replay_days(context, monitors, dates), progress, home)


@click.command()
@home_option
def demo(home: Home) -> None:
    """Publish bulletins of two simulated epidemics, offline."""
    click.echo("Simulating a dengue season and an epidemic like COVID-19. This takes a minute or two.", err=True)
    settings = settings_for_work(home, JOB, PRELOADED)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.context import check_settings, sole_run
    from epiboletim.bot.daily.demo import run_demo, worth_opening

    check_settings(settings)
    with showing_progress() as progress, sole_run(home, settings, progress, WAIT_SECONDS) as context:
        _report(run_demo(context), progress, home)
    files = "\n".join(f"  {what + ':':29}{path}" for what, path in worth_opening(home).items())
    click.echo(AFTER_DEMO.format(files=files, command=_as_typed(), home=shlex.quote(str(home.root))))


def _as_typed() -> str:
    """After `make demo` the command is not on the path."""
    return shlex.quote(sys.argv[0]) if sys.argv[0].endswith("/epiboletim") and not which("epiboletim") else "epiboletim"


def _choices(by_onset: bool, settled: bool, **options: Any) -> "Choices":
    from epiboletim.bot.monitor.choices import Choices

    flags = {"by_onset": by_onset, "settled": settled}
    return Choices(**options, reading={name: True for name, given in flags.items() if given})


def _refuse_future(option: str, date: dt.date | None, today: dt.date) -> None:
    if date and date > today:
        raise EpiBoletimError(f"{option} {date} is in the future: today is {today}")


def _report(outcomes: Iterable["Outcome"], progress: "Progress", home: Home) -> None:
    """Prints each success as it comes, and raises the failures at the end."""
    from epiboletim.bot.cli.progress import end_bars

    failures, index = [], None
    for outcome in outcomes:
        end_bars(progress)
        if outcome.status == "failed":
            failures.append(f"{outcome.monitor}: {outcome.message}")
        else:
            index = home.archive / "index.html"
            click.echo(f"{outcome.monitor} {outcome.date}: {outcome.message}")
    if index:
        click.echo(f"Archive: {index}")
    if failures:
        raise EpiBoletimError("\n".join(failures))
