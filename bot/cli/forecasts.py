"""`epiboletim forecast` and `epiboletim backtest`: forecast tables straight from files, with nothing stored."""

import datetime as dt
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from epiboletim.bot.cli.options import DATE, FILE, by_onset_option, home_option, settings_for_work, settled_option
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home

WORK = "epiboletim.forecasting.pipeline.backtest"
DRAWINGS = (".png", ".svg", ".pdf")
OUTPUT = click.Path(dir_okay=False, path_type=Path)


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        home_option,
        settled_option,
        by_onset_option,
        click.option("--disease", help="The disease profile. By default the one that the files imply, or covid-19."),
        click.option("--region", "regions", multiple=True, help="Use only this region's data. Repeatable."),
        click.option("--member", "members", multiple=True, help="Build the ensemble of these models. Repeatable."),
        click.option("--model", "models", multiple=True, help="ensemble (the default), a model, or all. Repeatable."),
        click.option("--out", required=True, type=OUTPUT, help="The CSV file to write; compressed if it ends in .gz."),
        click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE),
    ):
        command = option(command)
    return command


def _refuse_overwriting(files: tuple[Path, ...], out: Path) -> None:
    if out.exists() and any(file.exists() and out.samefile(file) for file in files):
        raise EpiBoletimError(f"--out {out} is one of the input files")


@click.command()
@_shared_options
@click.option("--date", type=DATE, help="The reference date. By default the last one in the files.")
def forecast(files: tuple[Path, ...], out: Path, date: dt.date | None, home: Home, **choices: Any) -> None:
    """Write the forecast table for one date and every place in the files."""
    settings = settings_for_work(home, WORK)

    from epiboletim.bot.api.forecast_request import notes_on, request, write_forecasts

    _refuse_overwriting(files, out)
    asked = request(files, settings=settings, **choices)
    for issue in list(write_forecasts(asked, [date or asked.dataset.last_date], out)):
        for note in (*asked.dataset.notes, *notes_on(issue, asked.models)):
            click.echo(note, err=True)


@click.command()
@_shared_options
@click.option("--from", "first", required=True, type=DATE, help="The first reference date.")
@click.option("--to", "last", required=True, type=DATE, help="No reference date comes after this one.")
@click.option("--every", default=7, show_default=True, type=click.IntRange(1), help="Days between reference dates.")
@click.option("--plot", type=OUTPUT, help="Draw the scores in this .png, .svg or .pdf file.")
def backtest(
    files: tuple[Path, ...],
    out: Path,
    first: dt.date,
    last: dt.date,
    every: int,
    plot: Path | None,
    home: Home,
    **choices: Any,
) -> None:
    """Forecast from many past dates, each seeing only what was known then, and print the scores.

    wis and log_wis are the weighted interval score on counts and on log(1 + count), divided by the baseline's on the
    same targets: under 1 is better. spread, over and under add up to wis. cover50 and cover95 are the shares of
    outcomes inside the 50% and 95% intervals.
    """
    settings = settings_for_work(home, WORK)

    from epiboletim.bot.api.forecast_request import request, score_table, write_forecasts
    from epiboletim.forecasting.evaluation.scorecard import Scorecard

    if first > last:
        raise EpiBoletimError(f"--from {first} comes after --to {last}")
    if plot and plot.suffix.lower() not in DRAWINGS:
        raise EpiBoletimError(f"--plot: the name must end in {', '.join(DRAWINGS)}")
    _refuse_overwriting(files, out)
    asked = request(files, settings=settings, **choices)
    if (latest := asked.dataset.panel(asked.dataset.last_date)) is None:
        raise EpiBoletimError("the files hold no figures to forecast from")
    dates = [first + dt.timedelta(days=days) for days in range(0, (last - first).days + 1, every)]
    card, issues = Scorecard(latest, asked.models), write_forecasts(asked, dates, out)
    with click.progressbar(issues, len(dates), "Forecasting", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for issue in bar:
            card.add(issue.data, issue.forecasts)
    for note in asked.dataset.notes:
        click.echo(note, err=True)
    if not (lines := card.lines()):
        click.echo("Nothing to score: the files hold no settled outcome for these forecasts.", err=True)
        return
    click.echo(score_table(lines))
    if plot:
        from epiboletim.reports.charts.score_chart import draw_scores

        write_atomically(plot, draw_scores(lines, plot.suffix.lower().removeprefix(".")))
