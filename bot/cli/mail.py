"""`send-mail` and `bounces`."""

import os
import sys
from pathlib import Path

import click

from epiboletim.bot.cli.options import home_option
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import settings_of


@click.command("send-mail")
@home_option
def send_mail(home: Home) -> None:
    """Send the queued mail now, without waiting for other monitors or for the next day's message."""
    from epiboletim.bot.mail.delivery import send_pending
    from epiboletim.bot.mail.gathering import release_all

    _require_database(home)
    with connect(home) as db:
        release_all(db)
    report = send_pending(home, settings_of(home))
    if report.fault:
        raise SystemExit(1)
    if not report.counts:
        click.echo("No mail is due.")


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(path_type=Path, allow_dash=True))
@click.option("--mailbox", is_flag=True, help="Read what is new in the mailbox that mail.bounces names.")
@home_option
def bounces(files: tuple[Path, ...], mailbox: bool, home: Home) -> None:
    """Read returned mail, and retire the addresses that are dead.

    FILE is a message, an mbox or a Maildir. With none, one message is read from standard input.
    """
    from epiboletim.bot.mail.bounces import summary, take_reports
    from epiboletim.bot.mail.mailboxes import mails_in, read_mailbox

    if not files and not mailbox and sys.stdin.isatty():
        raise click.UsageError("pipe a message in, name a file, or give --mailbox")
    _require_database(home)
    paths = files or (() if mailbox else (Path("-"),))
    mails = (raw for path in paths for raw in ([sys.stdin.buffer.read()] if str(path) == "-" else mails_in(path)))
    try:
        with connect(home) as db:
            counts = take_reports(db, mails)
            if mailbox:
                counts += read_mailbox(db, home, settings_of(home))
    except EpiBoletimError as error:
        if error.permanent:
            raise
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(os.EX_TEMPFAIL) from error  # a mail server then keeps the message, and tries again
    click.echo(summary(counts))


def _require_database(home: Home) -> None:
    if not home.database.is_file():
        raise EpiBoletimError(f"there is no {home.database} (is --home right?)")
