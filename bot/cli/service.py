"""`serve`, `status`, `test-mail` and `resume-mail`."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import click

from epiboletim.bot.cli.options import home_option
from epiboletim.bot.service.allocator import restart_lean
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.settings import fixed_settings, settings_of

if TYPE_CHECKING:
    from epiboletim.bot.health import Health
    from epiboletim.config.settings import Settings


@click.command()
@click.option("--host", help="The address to listen on.  [default: web.host, 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="0 takes any free port.  [default: web.port, 8000]")
@home_option
def serve(host: str | None, port: int | None, home: Home) -> None:
    """Run the site, the daily schedule and the mail queue."""
    restart_lean()
    from epiboletim.bot.service import server
    from epiboletim.bot.system.logs import log_to_stderr

    settings = fixed_settings(home)
    log_to_stderr()
    server.serve(home, settings, host or settings.web.host, settings.web.port if port is None else port)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@home_option
def status(as_json: bool, home: Home) -> None:
    """Show the last runs, the mail queue and any problem. Exits with 1 if the service is failing."""
    from epiboletim.bot.health import check_health
    from epiboletim.bot.store.instants import utc_now
    from epiboletim.bot.store.subscribers import count_subscribers
    from epiboletim.bot.system.locks import is_held

    settings = settings_of(home)
    if not home.root.is_dir():
        click.echo(f"Nothing has run yet: there is no data folder {home.root}.", err=as_json)
        return
    with connect(home) as db:
        health, readers = check_health(db, home, settings, utc_now()), count_subscribers(db)
    serving = is_held(home.serve_lock)
    if as_json:
        problems = [{key: value for key, value in vars(one).items() if key != "facts"} for one in health.problems]
        own = {"problems": problems, "subscribers": readers, "serving": serving}
        click.echo(json.dumps(health.public() | own | {"mail": health.messages}, indent=2, default=str))
    else:
        click.echo(f"Data folder: {home.root}\nserve: {'running' if serving else 'not running'}")
        click.echo("\n".join(_monitor_lines(health, settings)) or "No monitor is set up, and nothing has run yet.")
        click.echo(f"Subscribers: {_counted(readers.items())}")
        relay = settings.relay
        route = f"through {relay.host}:{relay.port}" if relay else f"smtp_url is not set, so written to {home.outbox}"
        click.echo(f"Mail ({route}), pending or of the last 24 hours: {_counted(health.messages.items())}")
        for problem in health.problems:
            click.echo(f"PROBLEM: {problem.summary}\n  " + problem.detail.replace("\n", "\n  "))
        if not health.problems:
            click.echo("No problems.")
    if health.failing:
        raise SystemExit(1)


def _monitor_lines(health: "Health", settings: "Settings") -> Iterator[str]:
    for entry in health.monitors:
        yield f"{entry.monitor}: " + (f"latest edition {entry.edition}" if entry.edition else "no edition yet")
        if run := entry.run:
            data = f", data up to {run.last_data_date}{' (stale)' if run.stale else ''}" if run.last_data_date else ""
            ending = "interrupted" if run.interrupted else run.status
            yield f"  last run: {run.started_at.astimezone(settings.zone):%Y-%m-%d %H:%M}, {ending}{data}"
        if entry.next_run:
            yield f"  next run: {entry.next_run.astimezone(settings.zone):%Y-%m-%d %H:%M} ({settings.timezone})"


def _counted(counts: Iterable[tuple[str, int]]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts) or "none"


@click.command("test-mail")
@click.argument("address", required=False)
@click.option("--to", metavar="ADDRESS", help="The same as giving ADDRESS.")
@home_option
def test_mail(address: str | None, to: str | None, home: Home) -> None:
    """Send one message now, to ADDRESS or to the operator, and say what the relay answered."""
    from epiboletim.bot.mail.composing import operator_addresses
    from epiboletim.bot.mail.trial import send_trial

    settings = settings_of(home)
    for recipient in [given] if (given := address or to) else operator_addresses(settings):
        click.echo(send_trial(home, settings, recipient))


@click.command("admin-link")
@click.argument("address")
@home_option
def admin_link(address: str, home: Home) -> None:
    """Print a link by which the admin ADDRESS enters /admin. It is good once, for 15 minutes."""
    from epiboletim.bot.mail.entering import entry_link, listed_admin

    settings = settings_of(home)
    if (admin := listed_admin(settings, address)) is None:
        raise EpiBoletimError(f"{address} is not in operator.admins (EPIBOLETIM_OPERATOR__ADMINS)")
    if not home.database.is_file():
        raise EpiBoletimError(f"there is no {home.database}: start `epiboletim serve` first (is --home right?)")
    with connect(home) as db:
        click.echo(entry_link(db, settings, admin))


@click.command("resume-mail")
@click.option("--send-held", is_flag=True, help="Send the held bulletins: nothing was mailed after the backup.")
@home_option
def resume_mail(send_held: bool, home: Home) -> None:
    """Let bulletins go out again after a restore. Those held meanwhile are dropped, as readers may have had them."""
    from epiboletim.bot.store.pausing import is_paused, resume_sending

    if not home.database.is_file():
        raise EpiBoletimError(f"there is no {home.database} (is --home right?)")
    with connect(home) as db:
        if not is_paused(db):
            click.echo("Bulletins are not paused.")
            return
        dropped = resume_sending(db, send_held)
    held = "`serve` or the next run sends those held" if send_held else f"{dropped} held were dropped"
    click.echo(f"Bulletins go out again; {held}.")
