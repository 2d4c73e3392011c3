"""Every format that can be read. The first whose header matches is used."""

from epiboletim.bot.sources.formats import (
    brasilio,
    hubs,
    infodengue,
    infogripe,
    italy,
    jhu,
    ministry,
    seade,
    spreadsheet,
    wcota,
    who,
)
from epiboletim.bot.sources.formats.lists import esus, kept_counts, sinan, sivep
from epiboletim.bot.sources.formats.tabnet import export

FORMATS = (
    ministry.FORMAT,
    infogripe.ALL_CAUSES,
    infogripe.BY_VIRUS,
    infogripe.BY_AGE,
    infogripe.AGE_ESTIMATES,
    infogripe.OLD_SERIES,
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
    export.FORMAT,
    spreadsheet.FORMAT,
    hubs.FORMAT,
    spreadsheet.WIDE,
    spreadsheet.PATIENTS,
)
