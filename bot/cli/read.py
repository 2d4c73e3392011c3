"""`epiboletim read`: any supported file as the tidy table."""

import sys
from pathlib import Path
from typing import Any, get_args

import click

from epiboletim.bot.cli.options import FILE, by_onset_option, home_option, settled_option, together
from epiboletim.bot.system.home import Home
from epiboletim.config.sources import SignalName, Virus

ROWS_AT_A_TIME = 200_000


def _pairs(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if any("=" not in pair for pair in pairs):
        raise click.BadParameter("give a header and what goes with it, as in confirmados=total_cases or Agravo=Dengue")
    return {pair.rpartition("=")[0]: pair.rpartition("=")[2].strip() for pair in pairs}


# What `read`, `forecast`, `backtest` and `fit` share.
reading_options = together(
    click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE),
    click.option("--monitor", metavar="ID", help="Use this monitor's settings, as `run` does."),
    click.option("--signals", multiple=True, type=click.Choice(get_args(SignalName)), help="Only these. Repeatable."),
    click.option("--virus", type=click.Choice(get_args(Virus)), help="For InfoGripe's files by virus, and line lists."),
    click.option("--place", help="The place of a file that has no place column."),
    click.option("--columns", multiple=True, metavar="HEADER=MEANING", callback=_pairs, help="Repeatable."),
    click.option("--only", multiple=True, metavar="HEADER=VALUE", callback=_pairs, help="Only such rows. Repeatable."),
    click.option("--repeats", type=click.Choice(["sum", "last"]), help="What to do with rows of one place and date."),
    click.option("--sheet", help="The one sheet of a workbook to read."),
    click.option("--encoding", help="Such as cp1252. Detected by default."),
    click.option("--date-order", type=click.Choice(["day-first", "month-first"]), help="What 01/02/2021 means."),
    click.option("--decimal-mark", type=click.Choice([",", "."]), help="The other mark separates thousands."),
    click.option("--dash", type=click.Choice(["missing", "zero"]), help="What '-' means. Missing by default."),
    click.option("--year", type=int, help="The year of the first row, where dates or weeks have none."),
    click.option("--week-dates", type=click.Choice(["start", "end"]), help="Which day of its week dates a weekly row."),
    click.option("--whole-states/--no-whole-states", default=None, help="Whether a line list covers whole states."),
    click.option("--residents", multiple=True, help="A state or town that a line list covers. Repeatable."),
    click.option("--ignore-totals", is_flag=True, help="Read a TabNet table even if its totals do not add up."),
    by_onset_option,
    settled_option,
    home_option,
)
disease_option = click.option("--disease", help="The disease profile. By default the one that the files imply.")


@click.command()
@click.option("--region", multiple=True, help="Only this region: an id, a name or Name/UF. Repeatable.")
@reading_options
def read(files: tuple[Path, ...], home: Home, **options: Any) -> None:
    """Print files as the tidy table, as published.

    The format is detected from the content. The options settle what a file leaves open; each is also a setting of
    a source, with underscores for hyphens.
    """
    from epiboletim.bot.api import functions
    from epiboletim.reports.csv import csv_text

    table = functions.read(*files, home=home.root, **options)
    for note in table.attrs["notes"]:
        click.echo(note, err=True)
    table = table.astype(dict.fromkeys(table.select_dtypes("datetime"), "date32[pyarrow]"))
    for start in range(0, len(table), ROWS_AT_A_TIME):
        sys.stdout.buffer.write(csv_text(table[start : start + ROWS_AT_A_TIME], header=start == 0).encode())
