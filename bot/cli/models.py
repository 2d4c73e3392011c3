"""`epiboletim fit` and `epiboletim simulate`: the published models, one at a time."""

import datetime as dt
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiboletim.bot.cli.options import DATE, drawing, home_option
from epiboletim.bot.cli.read import disease_option, reading_options
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.forecasting.models.papers import Paper

MOST_DAYS = 36_500
# Spelt out, since importing the models would make --help wait for the numerical libraries.
MODELS_HELP = "MODEL is logistic, sir, scaled-sir, variable-beta-sir, exposure-sir or containment-sir."


def _values(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, float]:
    values: dict[str, float] = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        if name in values:
            raise click.BadParameter(f"{name} is given twice")
        above, fraction, below = text.partition("/")
        try:
            values[name] = float(above) / (float(below) if fraction else 1)
        except (ValueError, ZeroDivisionError):
            raise click.BadParameter(f"{pair!r} is not like beta=0.2, b=7.5e-7 or gamma=1/14") from None
    return values


def _paper(model: str) -> "Paper":
    from epiboletim.forecasting.models.papers import PAPERS

    if model not in PAPERS:
        raise EpiBoletimError(f"{model!r} is not a published model; choose from {', '.join(PAPERS)}")
    return PAPERS[model]


@click.command(epilog=MODELS_HELP)
@click.argument("model")
@click.option("--days", required=True, type=click.IntRange(0, MOST_DAYS), help="The last day to print.")
@click.option("--set", "values", multiple=True, metavar="NAME=VALUE", callback=_values, help="A parameter. Repeatable.")
@home_option
def simulate(model: str, days: int, values: dict[str, float], home: Home) -> None:
    """Print a published model's curves as CSV, one row a day from day 0.

    Without --set, it lists the parameters that it needs.
    """
    import numpy as np

    paper = _paper(model)
    try:
        curves = paper.simulate(values, days)
    except ValueError as error:
        raise EpiBoletimError(f"{model}: {error}") from error
    table = np.column_stack([np.arange(days + 1), *curves.values()])
    if not np.isfinite(table).all():
        raise EpiBoletimError(f"{model}: with these parameters the curves outgrow any number within {days} days")
    if values.get("e") and not values.get("outside"):
        click.echo("e has no effect without `outside`, the number of infected outside the region.", err=True)
    np.savetxt(sys.stdout, table, fmt="%.12g", delimiter=",", header=",".join(["day", *curves]), comments="")


@click.command(epilog=MODELS_HELP)
@click.argument("model")
@click.option("--region", required=True, help="An id, a name or Name/UF.")
@click.option("--from", "since", type=DATE, help="Day 0. By default the start of the current wave.")
@click.option("--to", "until", type=DATE, help="The last day to use. By default the last in the files.")
@click.option("--set", "values", multiple=True, metavar="NAME=VALUE", callback=_values, help="Hold a value fixed.")
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the fit there.")
@disease_option
@reading_options
def fit(
    model: str,
    files: tuple[Path, ...],
    region: str,
    since: dt.date | None,
    until: dt.date | None,
    values: dict[str, float],
    plot: Path | None,
    home: Home,
    **options: Any,
) -> None:
    """Fit a published model as its paper does, and print the parameters and derived figures as JSON."""
    from epiboletim.bot.api.observations import observations_of
    from epiboletim.bot.api.request import options_of
    from epiboletim.reports.fit_report import fit_json

    paper, kind = _paper(model), drawing(plot)
    record = observations_of(files, options_of(options | {"home": home.root}), region, since, until)
    try:
        study = paper.study(record, values)
    except ValueError as error:
        raise EpiBoletimError(f"{model}: {error}") from error
    if plot and study.comparisons:
        from epiboletim.reports.charts.fit_chart import draw_fit
        from epiboletim.reports.charts.plots import plotted

        write_atomically(plot, plotted(lambda figure: draw_fit(figure, model, study), kind))
    elif plot:
        click.echo(f"{plot} was not written: there is no fit to draw.", err=True)
    sys.stdout.buffer.write(fit_json(model, study).encode())
