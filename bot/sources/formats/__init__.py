"""Every format that can be read. The first whose header matches is used."""

from epiboletim.bot.sources.formats import (
    brasilio,
    infodengue,
    infogripe,
    italy,
    jhu,
    ministry,
    seade,
    spreadsheet,
    tabnet,
    wcota,
    who,
)
from epiboletim.bot.sources.formats.lists import esus, kept_counts, sinan, sivep

FORMATS = (
    ministry.FORMAT,
    infogripe.ALL_CAUSES,
    infogripe.BY_VIRUS,
    infogripe.BY_AGE,
    sivep.FORMAT,
    sinan.FORMAT,
    esus.PUBLIC,
    esus.EXPORT,
    kept_counts.FORMAT,
    infodengue.FORMAT,
    who.FORMAT,
    wcota.FORMAT,
    brasilio.FORMAT,
    seade.HEALTH_REGIONS,
    seade.STATE,
    jhu.FORMAT,
    italy.FORMAT,
    tabnet.FORMAT,
    spreadsheet.FORMAT,
)
