"""`init`."""

import hashlib
from functools import partial
from typing import TYPE_CHECKING

import click

from epiboletim.bot.cli.options import home_option
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.bot.places.register import Register

# Of the file that the first release wrote. Scripts run `init` at every start, and it must go on succeeding.
EARLIER_FILE = "5a88a13bf004f2ca6193591c2a4280f79674df878c361f4440355a4120015b8c"


@click.command()
@click.option("--place", metavar="P", help="Set up for one state or town: MG, Varginha/MG or 3170701.")
@click.option("--no-monitors", is_flag=True, help="Set up the reference tables alone: admins add monitors in /admin.")
@home_option
def init(home: Home, place: str | None, no_monitors: bool) -> None:
    """Write a commented epiboletim.toml into the data folder."""
    from epiboletim.bot.monitor.setting_up import settings_without_monitors
    from epiboletim.bot.system.files import write_atomically
    from epiboletim.config.loading import default_file

    if no_monitors and place is not None:
        raise click.UsageError("--place sets up monitors, so it cannot go with --no-monitors.")
    existing = home.settings.read_bytes() if home.settings.exists() else None
    if place is None:
        text = settings_without_monitors() if no_monitors else default_file()
    else:
        text = _for_place(home, place, fetch=existing is None)
    advice = "To see what `init` writes now, give it another --home."
    if existing is None:
        write_atomically(home.settings, text)
    elif place is None and hashlib.sha256(existing).hexdigest() == EARLIER_FILE:
        click.echo(f"The settings are those of an earlier version, and were left as they are. {advice}", err=True)
    elif existing != text:
        raise EpiBoletimError(f"{home.settings} already exists and was left as it is. {advice}")
    click.echo(home.settings)


def _for_place(home: Home, text: str, fetch: bool) -> bytes:
    from epiboletim.bot.monitor.setting_up import find_place, settings_for
    from epiboletim.bot.places.names import label

    place = find_place(text, partial(_register, home, fetch))
    if fetch:
        click.echo(f"Setting up for {label(place)}.", err=True)
    if fetch and place.kind == "municipality" and not place.id.isdigit():
        click.echo(
            "That name could not be checked. `run` looks it up once the list of towns can be read. To do without the "
            "list, delete the file below and give `init --place` the town's IBGE code.",
            err=True,
        )
    return settings_for(place)


def _register(home: Home, fetch: bool) -> "Register":
    """From where the file about to be written says, unless the environment says otherwise."""
    from epiboletim.bot.sources.reference.keeping import Reference
    from epiboletim.config.loading import SettingsError, default_file, load_settings

    try:
        reference = Reference(home, load_settings(home.settings, default_file()))
    except SettingsError as error:
        raise EpiBoletimError(str(error)) from error
    if fetch:
        reference.refresh(["places"])
    register = reference.register
    for fault in reference.faults.values() if fetch else ():
        click.echo(fault, err=True)
    return register
