"""`init`."""

import click

from epiboletim.bot.cli.options import home_option
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home


@click.command()
@home_option
def init(home: Home) -> None:
    """Write a commented epiboletim.toml into the data folder."""
    from epiboletim.bot.system.files import write_atomically
    from epiboletim.config.loading import default_file

    if home.settings.exists() and home.settings.read_bytes() != default_file():
        raise EpiBoletimError(f"{home.settings} already exists and was left as it is")
    write_atomically(home.settings, default_file())
    click.echo(home.settings)
