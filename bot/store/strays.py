"""Patients' files that someone has left in the data folder. A backup is copied around, and must not take them along."""

from pathlib import Path

from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings, ReadSettings

NO_TABLES = (".toml", ".html", ".css", ".js", ".j2", ".png", ".jpg", ".jpeg", ".svg", ".pem", ".geojson")
OPAQUE = (
    ".zip",
    ".7z",
    ".rar",
    ".dbf",
    ".dbc",
    ".xls",
    ".xlsx",
    ".ods",
    ".parquet",
)  # if unreadable, may hold anything


def is_patient_file(path: Path) -> bool:
    if path.suffix.lower() in NO_TABLES:
        return False
    from epiboletim.bot.sources.formats.office.privacy import holds_patients  # pandas, which most backups do without

    is_opaque = path.suffix.lower() in OPAQUE
    try:
        with path.open("rb") as content:
            return holds_patients(Part(path.name, content), ReadSettings(), FetchSettings(), if_unread=is_opaque)
    except EpiBoletimError:
        return is_opaque
    except FileNotFoundError:
        return False
