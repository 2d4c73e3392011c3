"""The monitors that `init` writes, for the browser to choose from. The list of towns is read in a child process."""

import json
import tomllib

from epiboletim.bot.monitor.setting_up import find_place, settings_for
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import default_file
from epiboletim.config.settings import Settings


def monitors_for(task: tuple[Home, Settings], typed: bytes) -> bytes:
    """Their tables by id, in JSON: a place's or, with none typed, Brazil's. None if the place is not known."""
    try:
        place = find_place(typed.decode(), lambda: Reference(*task).register) if typed else None
    except EpiBoletimError:
        return b"{}"
    return json.dumps(tomllib.loads((settings_for(place) if place else default_file()).decode())["monitors"]).encode()
