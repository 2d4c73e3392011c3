"""`run`, `replay` and `demo`."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

from epiboletim.bot.cli.options import (
    DATE,
    FILE,
    by_onset_option,
    home_option,
    settings_for_work,
    settings_of,
    settled_option,
)
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from rich.progress import Progress

    from epiboletim.bot.daily.logbook import Outcome

WAIT_SECONDS = 3600
JOB = "epiboletim.bot.daily.job"


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """What `run` and `replay` share; all but --home and --wait become a `Request`."""
    options = [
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
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.option("--date", type=DATE, help="Run for this day. By default: today, and only if the data have changed.")
@click.option("--no-send", is_flag=True, help="Mail no one.")
@click.option("--queue-only", is_flag=True, help="Queue the e-mail and leave the sending to `serve`.")
@click.option("--check", is_flag=True, help="Check the settings and stop.")
@run_options
def run(
    home: Home, date: dt.date | None, no_send: bool, queue_only: bool, check: bool, wait: float, **choices: Any
) -> None:
    """Fetch, forecast, publish and mail the day's bulletins."""
    settings = settings_of(home) if check else settings_for_work(home, JOB)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.job import Request, RunOptions, check_settings, chosen_monitors, run_monitor, sole_run
    from epiboletim.bot.mail.delivery import send_pending
    from epiboletim.bot.mail.dispatch import queue_bulletins
    from epiboletim.bot.service.upkeep import raise_alerts
    from epiboletim.bot.store.instants import utc_now

    check_settings(settings)
    if check:
        click.echo("The settings are valid.")
        return
    request, manner = Request(**choices), RunOptions(settings.today(), announce=not no_send, correct=True)
    monitors = chosen_monitors(home, settings, request)
    _refuse_future("--date", date, manner.today)
    with showing_progress() as progress, sole_run(home, settings, progress, wait) as context:
        outcomes = (run_monitor(context, settings, *monitor, request, date, manner) for monitor in monitors.items())
        failures = _report(outcomes, progress, home)
        if not no_send:
            raise_alerts(context.db, home, settings, utc_now(), monitors)
            queue_bulletins(home, settings, date or manner.today)
    if not no_send and not queue_only:
        send_pending(home, settings)
    _raise_any(failures)


@click.command()
@click.option("--from", "first", type=DATE, required=True, help="The first day.")
@click.option("--to", "last", type=DATE, required=True, help="The last day.")
@click.option("--every", type=click.IntRange(1), default=1, show_default=True, help="Days between editions.")
@click.option("--no-send", is_flag=True, expose_value=False, hidden=True)
@run_options
def replay(home: Home, first: dt.date, last: dt.date, every: int, wait: float, **choices: Any) -> None:
    """Run past dates, each with only what was known then. Mails no one and corrects nothing."""
    settings = settings_for_work(home, JOB)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.job import Request, check_settings, chosen_monitors, replay_monitor, sole_run

    check_settings(settings)
    request = Request(**choices)
    monitors = chosen_monitors(home, settings, request)
    _refuse_future("--to", last, settings.today())
    if first > last:
        raise EpiBoletimError(f"--from {first} is after --to {last}")
    dates = [first + dt.timedelta(days=offset) for offset in range(0, (last - first).days + 1, every)]
    with showing_progress() as progress, sole_run(home, settings, progress, wait) as context:
        outcomes = (
            outcome
            for monitor in monitors.items()
            for outcome in replay_monitor(context, settings, *monitor, request, dates)
        )
        _raise_any(_report(outcomes, progress, home))


@click.command()
@home_option
def demo(home: Home) -> None:
    """Publish bulletins of a simulated epidemic, offline."""
    settings = settings_for_work(home, JOB)

    from epiboletim.bot.cli.progress import showing_progress
    from epiboletim.bot.daily.demo import run_demo
    from epiboletim.bot.daily.job import check_settings, sole_run

    check_settings(settings)
    with showing_progress() as progress, sole_run(home, settings, progress, WAIT_SECONDS) as context:
        _raise_any(_report(run_demo(context, settings), progress, home))


def _refuse_future(option: str, date: dt.date | None, today: dt.date) -> None:
    if date and date > today:
        raise EpiBoletimError(f"{option} {date} is in the future: today is {today}")


def _report(outcomes: Iterable["Outcome"], progress: "Progress", home: Home) -> list[str]:
    """Prints each success as it comes, and returns the failures."""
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
    return failures


def _raise_any(failures: list[str]) -> None:
    if failures:
        raise EpiBoletimError("\n".join(failures))
