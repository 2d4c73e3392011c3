"""`subscribers list`, `import`, `export` and `erase`."""

import os
from pathlib import Path

import click

from epiboletim.bot.cli.options import FILE, home_option
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import writing
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import settings_of

FAULTS_SHOWN = 20
OUTCOMES = {"kept_out": "left out, having unsubscribed or bounced", "inactive": "recorded as unsubscribed or bounced"}


def _as_default(context: click.Context, _parameter: click.Parameter, path: str | None) -> None:
    if path:
        os.environ["EPIBOLETIM_HOME"] = path


@click.group()
@click.option("--home", callback=_as_default, expose_value=False, hidden=True)  # before the action as well as after
def subscribers() -> None:
    """List, import, export or erase subscribers."""


@subscribers.command("list")
@home_option
def list_(home: Home) -> None:
    """Print everyone, with what they follow."""
    from epiboletim.bot.subscribers.roster import COLUMNS

    rows = _roster(home)
    table = (
        [COLUMNS, *((*row[:2], row[2] or ("by place" if ":" in row[1] else "all"), *row[3:]) for row in rows)]
        if rows
        else []
    )
    widths = [min(max(map(len, column)), 40) for column in zip(*table, strict=True)]
    for row in table:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    active = sum(row[COLUMNS.index("status")] == "active" for row in rows)
    click.echo(f"{active} active of {len(rows)}.", err=True)


@subscribers.command()
@click.argument("file", type=FILE, required=False)
@click.option("--out", type=FILE, metavar="FILE", help="The same as giving FILE.")
@home_option
def export(file: Path | None, out: Path | None, home: Home) -> None:
    """Write everyone as CSV, to FILE or to standard output."""
    from epiboletim.bot.subscribers.roster import as_csv

    rows, target = _roster(home), file or out
    if target is None or str(target) == "-":
        click.echo(as_csv(rows), nl=False)
        return
    if target.resolve().is_relative_to(home.archive.resolve()):
        raise EpiBoletimError(f"{home.archive} is public, and the list holds addresses: save it elsewhere")
    with writing(target, private=True) as stream:
        stream.write(as_csv(rows).encode())
    click.echo(f"{len(rows)} written to {target}.", err=True)


@subscribers.command("import")
@click.argument("file", type=FILE)
@click.option("--region", "regions", multiple=True, metavar="R", help="For rows that name no region.")
@click.option("--skip-invalid", is_flag=True, help="Import the good rows even if others are bad.")
@home_option
def import_(file: Path, regions: tuple[str, ...], skip_invalid: bool, home: Home) -> None:
    """Add people who have already consented, from a CSV file or a workbook. Mails no one.

    Columns: email, regions (between |), and optionally monitors, frequency, status and consented_at. A region
    may name its own monitor, as in dengue:317070|srag:MG.
    """
    from epiboletim.bot.sources.reading import copy_of
    from epiboletim.bot.subscribers.importing import read_list
    from epiboletim.bot.subscribers.roster import import_entries
    from epiboletim.config.sources import FetchSettings

    settings = settings_of(home)
    with connect(home) as db, copy_of(Path("/dev/stdin") if str(file) == "-" else file, FetchSettings()) as copy:
        reading = read_list(db, home, settings, copy, regions)
        faults = [fault["text"] for fault in reading.faults]
        if faults and not skip_invalid:
            more = [f"... and {len(faults) - FAULTS_SHOWN} more."] if len(faults) > FAULTS_SHOWN else []
            advice = "Nothing was imported. Mend these rows, or leave them out with --skip-invalid."
            raise EpiBoletimError("\n".join([*faults[:FAULTS_SHOWN], *more, advice]))
        with transaction(db):
            outcomes = import_entries(db, reading.entries)
    for fault in faults:
        click.echo(fault, err=True)
    if reading.unforecast:
        click.echo(f"Not forecast here, so not mailed until they are: {', '.join(reading.unforecast)}", err=True)
    counts = {OUTCOMES.get(outcome, outcome): count for outcome, count in outcomes.items()} | {"invalid": len(faults)}
    click.echo(", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count) or "The list is empty")


@subscribers.command()
@click.argument("emails", metavar="EMAIL...", nargs=-1, required=True)
@home_option
def erase(emails: tuple[str, ...], home: Home) -> None:
    """Delete all that is kept about these addresses, queued mail included."""
    from epiboletim.bot.subscribers.consent import erase_address

    _require_data(home)
    with connect(home) as db:
        unknown = [email for email in emails if not erase_address(db, home, email)]
    click.echo(f"{len(emails) - len(unknown)} erased")
    if unknown:
        raise EpiBoletimError(f"nothing is kept about {', '.join(unknown)}")


def _roster(home: Home) -> list[tuple[str, ...]]:
    from epiboletim.bot.subscribers.roster import roster

    _require_data(home)
    with connect(home) as db:
        return roster(db)


def _require_data(home: Home) -> None:
    if not home.root.is_dir():
        raise EpiBoletimError(f"there is no data folder {home.root} (is --home right?)")
