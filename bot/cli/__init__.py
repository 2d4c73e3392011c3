"""The `epiboletim` command. Command modules import the numerical stack inside their functions, so help is instant."""

import os
from importlib import import_module
from typing import Any

import click

from epiboletim.bot.service.allocator import is_the_whole_program
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.memory import shortage_message, supervised
from epiboletim.forecasting.parallel import THREAD_VARIABLES
from epiboletim.forecasting.shortage import is_shortage

# Command -> module in this package. The module's function has the command's name.
COMMANDS = {
    "demo": "daily",
    "init": "init",
    "run": "daily",
    "replay": "daily",
    "serve": "service",
    "read": "read",
    "forecast": "forecasts",
    "backtest": "forecasts",
    "fit": "models",
    "simulate": "models",
    "subscribers": "subscribers",
    "status": "service",
    "admin-link": "service",
    "test-mail": "service",
    "send-mail": "mail",
    "resume-mail": "service",
    "bounces": "mail",
    "backup": "backups",
    "restore": "backups",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"{__name__}.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has gone
        except Exception as error:
            if is_shortage(error):
                raise click.ClickException(shortage_message()) from error
            if isinstance(error, EpiBoletimError):
                raise click.ClickException(str(error)) from error
            if isinstance(error, OSError):
                place = f"{error.filename}: " if error.filename else ""
                raise click.ClickException(f"{place}{error.strerror or error}") from error
            raise


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="epiboletim")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Epidemic forecasts and bulletins for Brazil."""
    # Work is spread over processes; threads inside each would only fight them.
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    if ctx.invoked_subcommand != "serve" and is_the_whole_program():  # `serve` leaves heavy work to its children
        ctx.with_resource(supervised())
