"""The settings of a data folder."""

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
