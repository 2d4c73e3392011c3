"""Where a monitor's data come from, how a file is to be read, and the limits on fetching it."""

import codecs
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs, urlsplit

from pydantic import (
    AfterValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    StringConstraints,
    field_validator,
    model_validator,
)

from epiboletim.config.group import Group

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
SignalName = Literal["cases", "deaths", "admissions", "ward", "icu"]
Virus = Literal["SRAG", "SARS2", "FLU", "FLU_A", "FLU_B", "VSR", "RINO", "METAP", "DENV", "CHIKV"]
ColumnRole = Literal[
    "location", "state", "municipality", "code", "date", "week", "year", "as_of",
    "new_cases", "new_deaths", "new_admissions", "total_cases", "total_deaths", "total_admissions", "recovered",
    "ward", "icu", "ward_capacity", "icu_capacity", "population",
    "estimate_cases", "estimate_deaths", "estimate_admissions", "log_sd_cases", "log_sd_deaths", "log_sd_admissions",
    "ignore",
]  # fmt: skip
INCOMPLETE_WEEKS = 4  # taken to be incomplete where neither the source's settings nor its profile say more


def _web_address_or_path(location: str) -> str:
    if "://" in location:
        address = urlsplit(location)
        if address.scheme not in ("http", "https") or not address.hostname or address.port == 0:
            raise ValueError("must be a path, or an address that starts with http:// or https://")
    return location


Location = Annotated[Text, AfterValidator(_web_address_or_path)]  # a relative path starts at the data folder


class ReadSettings(Group):
    """What a file's content may leave open. Each is also an option of `epiboletim read`."""

    signals: tuple[SignalName, ...] = ()  # empty: all that the file has
    virus: Virus | None = None
    place: Text | None = None  # of a file with no place column
    columns: dict[Text, ColumnRole] = Field(default_factory=dict)  # header -> meaning
    only: dict[Text, Text] = Field(default_factory=dict)  # header -> what its rows must hold, with | between choices
    repeats: Literal["sum", "last"] | None = None  # of rows with the same place and date
    sheet: Text | None = None
    encoding: Text | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal_mark: Literal[",", "."] | None = None
    dash: Literal["missing", "zero"] | None = None
    year: int | None = Field(None, ge=1900, le=2200)  # of the first row, where dates or weeks have none
    week_dates: Literal["start", "end"] | None = None
    ignore_totals: bool = False  # of a TabNet table, where they do not add up
    by_onset: bool = False
    settled: bool = False  # every week is final
    incomplete_weeks: int | None = Field(None, ge=0, le=26)  # left out, rather than corrected by the usual delay
    whole_states: bool | None = None  # whether a line list holds every case of its states
    residents: tuple[Text, ...] = ()  # the states or towns whose every case a line list holds; no other is counted

    @field_validator("residents", mode="before")
    @classmethod
    def _places(cls, given: Any) -> Any:
        """One place needs no list, and a town's code no quotation marks."""
        places = [given] if isinstance(given, str | int) else given
        return [str(p) if isinstance(p, int) else p for p in places] if isinstance(places, list | tuple) else given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name:
                "a".encode(name)
                return codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; try utf-8, utf-16, cp1252, cp850 or mac-roman") from None
        return None


class SourceSettings(ReadSettings):
    """One file. A bare string stands for its `location`."""

    location: Location
    fallback: "SourceSettings | None" = None
    accept_older: bool = False  # take a download even if it is older or smaller than the last good one
    years: int | None = Field(None, ge=1, le=30)  # of a source with a file a year: how many to begin with
    details_only: bool = False  # it gives ages, viruses, severity or an alert level, and nothing to forecast

    @property
    def is_address(self) -> bool:
        return "://" in self.location

    @property
    def is_mosqlimate(self) -> bool:
        return self.is_address and urlsplit(self.location).path.rstrip("/").endswith("/api/datastore/infodengue")

    @property
    def is_yearly(self) -> bool:
        """Mosqlimate is asked for a year at a time, unless the address says where to start."""
        undated = self.is_mosqlimate and "start" not in parse_qs(urlsplit(self.location).query)
        return undated or (self.is_address and any(mark in self.location for mark in ("{year}", "{yy}")))

    def address_of(self, year: int | None) -> str:
        return self.location.replace("{year}", str(year)).replace("{yy}", str(year)[2:])

    def declared(self, reading: Mapping[str, Any]) -> "SourceSettings":
        """With what the command line says of it and of its fallback."""
        return self.model_copy(update={**reading, "fallback": self.fallback and self.fallback.declared(reading)})

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"location": given}
        if isinstance(given, dict) and isinstance(given.get("fallback"), str):
            # A bare fallback is a mirror, so it is read in the same way.
            return given | {"fallback": given | {"location": given["fallback"], "fallback": None}}
        return given

    @model_validator(mode="after")
    def _years_need_a_file_each(self) -> "SourceSettings":
        if self.years and self.is_address and not self.is_yearly:
            raise ValueError("`years` needs {year} or {yy} in the address, or Mosqlimate's address with no start")
        return self


class FetchSettings(Group):
    deadline_seconds: PositiveFloat = 900  # for one file, retries included
    silence_seconds: PositiveFloat = 20
    attempts: int = Field(3, ge=1, le=10)
    pause_seconds: float = Field(2, ge=0)  # before the second attempt; it doubles each time
    max_pause_seconds: float = Field(60, ge=0)  # a server that asks for a longer wait is left for the next run
    max_megabytes: PositiveFloat = 4_000
    max_unpacked_megabytes: PositiveFloat = 8_000
    max_rows: PositiveInt = 30_000_000
    contact: Annotated[str, StringConstraints(pattern=r"^[ -~]*$")] = ""  # added to the User-Agent
    mosqlimate_key: SecretStr | None = None

    @field_validator("mosqlimate_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        text = key.get_secret_value().strip() if key else ""
        if text and not re.fullmatch(r"[!-9;-~]+:[!-9;-~]+", text):
            raise ValueError("must be the user name, a colon and the key, as Mosqlimate's profile page shows it")
        return SecretStr(text) if text else None


class UploadSettings(Group):
    max_megabytes: float = Field(100, gt=0, le=2000)
    memory_megabytes: int = Field(2000, ge=200)  # of the process that reads one
    deadline_seconds: float = Field(180, gt=0, le=3600)
