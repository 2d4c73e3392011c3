"""`subscribers list`, `import`, `export` and `erase`."""

import os
from contextlib import suppress
from pathlib import Path

import click

from epiboletim.bot.cli.options import FILE, home_option
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.files import writing
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import settings_of

FAULTS_SHOWN = 20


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
    from epiboletim.bot.store.directory import add_towns
    from epiboletim.bot.subscribers.catalogue import load_catalogue
    from epiboletim.bot.subscribers.reader_file import read_reader_file
    from epiboletim.bot.subscribers.roster import import_entries

    settings = settings_of(home)
    with connect(home) as db:
        if settings.reference.places:
            from epiboletim.bot.sources.reference.keeping import Reference

            add_towns(db, Reference(home, settings).register.towns.values())
        catalogue = load_catalogue(db, settings, every_town=True)
        entries, faults = read_reader_file(
            Path("/dev/stdin") if str(file) == "-" else file, catalogue, settings.zone, regions
        )
        if faults and not skip_invalid:
            more = [f"... and {len(faults) - FAULTS_SHOWN} more."] if len(faults) > FAULTS_SHOWN else []
            advice = "Nothing was imported. Mend these rows, or leave them out with --skip-invalid."
            raise EpiBoletimError("\n".join([*faults[:FAULTS_SHOWN], *more, advice]))
        counts = import_entries(db, entries)
    counts["invalid"] = len(faults)
    for fault in faults:
        click.echo(fault, err=True)
    if unforecast := sorted({region for entry in entries for region in entry.choice.regions} - catalogue.places.keys()):
        click.echo(f"Not forecast here, so not mailed until they are: {', '.join(unforecast)}", err=True)
    click.echo(", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count) or "The list is empty")


@subscribers.command()
@click.argument("emails", metavar="EMAIL...", nargs=-1, required=True)
@home_option
def erase(emails: tuple[str, ...], home: Home) -> None:
    """Delete all that is kept about these addresses, queued mail included."""
    from epiboletim.bot.store.subscribers import key_of
    from epiboletim.bot.subscribers import consent
    from epiboletim.bot.subscribers.addresses import clean_address

    _require_data(home)
    unknown = []
    with connect(home) as db:
        for email in emails:
            with suppress(ValueError):
                email = clean_address(email)
            if not consent.erase(db, home, key_of(db, email)):
                unknown.append(email)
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
