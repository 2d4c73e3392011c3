"""The operator's settings as the plain value that pages and messages are dressed with."""

from epiboletim.config.settings import Settings
from epiboletim.reports.bulletin import Operator


def operator_of(settings: Settings) -> Operator:
    own = settings.operator
    return Operator(own.name, own.contact, own.logo, own.templates, settings.base_url)
