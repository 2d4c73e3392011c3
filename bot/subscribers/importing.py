"""Reading a list of subscribers against what this instance forecasts, for the command and for the office's page."""

import sqlite3
from collections.abc import Sequence
from io import BytesIO

from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import add_towns
from epiboletim.bot.subscribers.catalogue import load_catalogue
from epiboletim.bot.subscribers.reader_file import read_reader_file
from epiboletim.bot.subscribers.roster import READING, Reading
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.remarks import as_data
from epiboletim.config.settings import Settings


def read_list(db: sqlite3.Connection, home: Home, settings: Settings, file: Part, regions: Sequence[str]) -> Reading:
    """`regions` are for the rows that name none. It changes no subscriber."""
    if settings.reference.places:
        add_towns(db, Reference(home, settings).register.towns.values())
    catalogue = load_catalogue(db, settings, every_town=True)
    entries, faults = read_reader_file(file, catalogue, settings.zone, regions)
    unforecast = {region for entry in entries for region in entry.choice.regions} - catalogue.places.keys()
    return Reading(entries, [as_data(fault) for fault in faults], sorted(unforecast))


def read_upload(task: tuple[Home, Settings, str, Sequence[str]], content: bytes) -> bytes:
    """For `confined`: the reading as JSON."""
    home, settings, name, regions = task
    try:
        with connect(home) as db:
            reading = read_list(db, home, settings, Part(name, BytesIO(content)), regions)
    except EpiBoletimError as error:
        reading = Reading(refusal=as_data(error.args[0]))
    return READING.dump_json(reading)
