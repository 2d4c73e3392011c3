"""The operator's settings as the plain value that pages and messages are dressed with."""

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.settings import Settings
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import environment


def operator_of(settings: Settings) -> Operator:
    own = settings.operator
    return Operator(own.name, own.contact, own.logo, own.templates, settings.base_url)


def check_operator(settings: Settings) -> None:
    try:
        environment(operator_of(settings))
    except ValueError as error:
        raise EpiBoletimError(f"operator: {error}") from error
