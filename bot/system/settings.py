"""The settings of a data folder, and whether they are enough to write to readers."""

from typing import TYPE_CHECKING

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home

if TYPE_CHECKING:
    from epiboletim.config.settings import Settings


def settings_of(home: Home) -> "Settings":
    from epiboletim.config.loading import SettingsError, load_settings

    try:
        return load_settings(home.settings)
    except SettingsError as error:
        raise EpiBoletimError(str(error)) from error


def missing_for_mail(settings: "Settings") -> str | None:
    """Real mail needs a sender, and links that work from outside. The outbox needs neither."""
    if settings.smtp_url is None:
        return None
    if not settings.mail_from:
        return "smtp_url is set but mail_from is not: set EPIBOLETIM_MAIL_FROM to the sender's address"
    if not settings.base_url:
        return "smtp_url is set but base_url is not: set EPIBOLETIM_BASE_URL to the site's public address, for links"
    return None
