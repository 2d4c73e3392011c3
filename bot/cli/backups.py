"""`backup` and `restore`."""

import sys
from functools import partial
from pathlib import Path

import click

from epiboletim.bot.cli.options import home_option
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

STANDARD_STREAM = Path("-")
note = partial(click.echo, err=True)


@click.command()
@click.argument("file", required=False, default=".", type=click.Path(path_type=Path, allow_dash=True))
@home_option
def backup(file: Path, home: Home) -> None:
    """Save the data folder as one .tar.gz file. Safe while the service runs.

    FILE may be a folder, which gets a dated name (default: the current one), or - for standard output.
    """
    from epiboletim.bot.store.backups import dated_name, save_backup, stream_backup

    if file == STANDARD_STREAM:
        if sys.stdout.isatty():
            raise EpiBoletimError("standard output is a terminal: redirect it to a file (docker exec: add -T)")
        files = stream_backup(home, sys.stdout.buffer, note)
    else:
        target = file / dated_name() if file.is_dir() else file
        files = save_backup(home, target, note)
        click.echo(target)
    note(f"Files saved: {files}. The backup holds subscribers' addresses and your secrets: keep it private.")


@click.command()
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False, allow_dash=True))
@click.option("--replace", is_flag=True, help="Move the data that are already there into a before-restore-* folder.")
@home_option
def restore(file: Path, replace: bool, home: Home) -> None:
    """Restore a backup (- for standard input), with the sending of mail paused."""
    from epiboletim.bot.store.backups import restore_backup

    with click.open_file(file, "rb") as stream:
        name = "standard input" if file == STANDARD_STREAM else str(file)
        restored = restore_backup(home, stream, name, replace=replace)
    click.echo(f"Restored the backup of {restored.made_at} into {home.root} (files: {restored.files}).")
    if restored.set_aside:
        click.echo(f"The data that were there are now in {restored.set_aside}.")
    click.echo("Bulletins are paused, as some may have been sent after the backup: see `epiboletim resume-mail -h`.")
