"""`epiboletim forecast` and `epiboletim backtest`: the Python functions' tables, written a date at a time."""

import datetime as dt
import gzip
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiboletim.bot.cli.options import DATE, drawing, settings_for_work, together
from epiboletim.bot.cli.read import disease_option, reading_options
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically, writing
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.bot.api.request import Request
    from epiboletim.forecasting.evaluation.scorecard import Line
    from epiboletim.forecasting.pipeline.issue import IssuedForecasts

WORK = "epiboletim.forecasting.pipeline.issue"
PRELOADED = "epiboletim.bot.system.preloaded"
OUTPUT = click.Path(dir_okay=False, path_type=Path)

_shared_options = together(
    click.option("--out", required=True, type=OUTPUT, help="The CSV file to write; compressed if it ends in .gz."),
    click.option("--model", multiple=True, help="ensemble (the default), a model, or all. Repeatable."),
    click.option("--member", multiple=True, help="Build the ensemble of these models. Repeatable."),
    click.option("--region", multiple=True, help="Use only this region's data. Repeatable."),
    click.option("--back", type=int, help="Also write the final counts of this many weeks that have ended."),
    click.option("--weeks", type=int, help="Also write every Saturday up to this many weeks ahead, 68 at most."),
    click.option("--season", is_flag=True, help="Also write the running season's peak week, peak size and total."),
    disease_option,
    reading_options,
)


@click.command()
@click.option("--date", type=DATE, help="The reference date. By default the last one in the files.")
@_shared_options
def forecast(out: Path, date: dt.date | None, **options: Any) -> None:
    """Write the forecast table for one date and every place in the files."""
    asked = _request(out, **options)

    from epiboletim.bot.api.forecasts import notes_on

    (issued,) = _written(asked, [date or asked.monitor.dataset.last_date], out)
    for note in (*asked.monitor.dataset.notes, *notes_on(issued, asked.models)):
        click.echo(note, err=True)


@click.command()
@click.option("--from", "first", required=True, type=DATE, help="The first reference date.")
@click.option("--to", "last", required=True, type=DATE, help="No reference date comes after this one.")
@click.option("--every", default=7, show_default=True, type=click.IntRange(1), help="Days between reference dates.")
@click.option("--plot", type=OUTPUT, help="Draw the scores in this .png, .svg or .pdf file.")
@_shared_options
def backtest(out: Path, first: dt.date, last: dt.date, every: int, plot: Path | None, **options: Any) -> None:
    """Forecast from many past dates, each seeing only what was known then, and print the scores.

    wis and log_wis are the weighted interval score on counts and on log(1 + count), divided by the baseline's on the
    same targets: under 1 is better. spread, over and under add up to wis. cover50 and cover95 are the shares of
    outcomes inside the 50% and 95% intervals.
    """
    from epiboletim.bot.monitor.choices import dates_between

    dates, kind = dates_between(first, last, every), drawing(plot)
    asked = _request(out, **options)

    from epiboletim.bot.api.forecasts import scorecard_for
    from epiboletim.forecasting.forecast.quantiles import BASELINE

    card, steps = scorecard_for(asked, asked.models), _written(asked, dates, out)
    with click.progressbar(steps, len(dates), "Forecasting", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for issued in bar:
            card.add(issued.remembered([*asked.models, BASELINE]))
            if nowcast := issued.nowcast([*asked.models, BASELINE], issued.back):
                card.add(nowcast)
    for note in asked.monitor.dataset.notes:
        click.echo(note, err=True)
    if lines := card.lines():
        click.echo(_score_table(lines))
    else:
        click.echo("Nothing to score: the files hold no settled outcome for these forecasts.", err=True)
    if past := card.lines(nowcasts=True):
        click.echo(f"\nWeeks that had ended, against their counts as reported:\n{_score_table(past, 'back')}")
    if plot and lines:
        from epiboletim.reports.charts.plots import plotted
        from epiboletim.reports.charts.score_chart import draw_scores

        write_atomically(plot, plotted(lambda figure: draw_scores(figure, lines), kind))


def _request(out: Path, files: tuple[Path, ...], home: Home, **options: Any) -> "Request":
    settings_for_work(home, WORK, PRELOADED)

    from epiboletim.bot.api.request import options_of, request

    if out.exists() and any(file.exists() and out.samefile(file) for file in files):
        raise EpiBoletimError(f"--out {out} is one of the input files")
    return request(files, options_of(options | {"home": home.root}))


def _written(asked: "Request", dates: Sequence[dt.date], out: Path) -> Iterator["IssuedForecasts"]:
    """Yields each date's forecasts once they are written. `out` appears when all are."""
    from epiboletim.bot.api.forecasts import forecasts_for, tables_of
    from epiboletim.reports.csv import csv_text

    notes: list[str] = []
    with writing(out) as file:
        first = True
        for issued in forecasts_for(asked, dates):
            for table in tables_of(issued, asked, notes):
                text, first = csv_text(table, header=first).encode(), False
                file.write(gzip.compress(text, 4, mtime=0) if out.suffix == ".gz" else text)
            yield issued
    for note in notes:
        click.echo(note, err=True)


def _score_table(lines: Sequence["Line"], weeks: str = "horizon") -> str:
    names = ("wis", "log_wis", "spread", "over", "under", "cover50", "cover95")
    width = max(len(line.model) for line in lines)
    rows = [f"{'model':{width}}  {'target':10} {weeks:>7} {'n':>7}" + "".join(f"{name:>9}" for name in names)]
    for line in lines:
        horizon = f"{line.week} wk" if line.week else "all"
        figures = "".join(f"{getattr(line, name):9.3f}" for name in names)
        rows.append(f"{line.model:{width}}  {line.signal:10} {horizon:>7} {line.n:7}{figures}")
    return "\n".join(rows)
