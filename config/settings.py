"""The settings schema. Every key is described in default.toml."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from epiboletim.config.diseases import DiseaseProfile, builtin_profiles
from epiboletim.config.group import Group
from epiboletim.config.service import AdminAddresses, Schedule, ServiceSettings
from epiboletim.config.sources import FetchSettings, Location, SourceSettings, UploadSettings

DEFAULT_MONITOR = "covid-19"
MONITORS_OF_INIT = (DEFAULT_MONITOR, "srag", "influenza", "vsr")
# Operators had these ids for profiles of their own, so one that is written out in full borrows nothing.
LATER_PROFILES = ("vsr", "chikungunya")
_REQUIRED = {name for name, field in DiseaseProfile.model_fields.items() if field.is_required()}
SERVER_ROUTES = ("assinar", "confirmar", "preferencias", "cancelar", "healthz")
ADMIN_ROUTE = "admin"  # taken only where there are admins


def _monitor_id(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,49}", text):
        raise ValueError("a monitor's id names its folder in the archive: use lower-case letters, digits and hyphens")
    if text in SERVER_ROUTES:
        raise ValueError(f"the site uses that name: choose an id other than {', '.join(SERVER_ROUTES)}")
    return text


def _names(value: Any) -> Any:
    """One name stands for a list of it, and an IBGE code may be written without quotes."""
    items = [value] if isinstance(value, str | int) else value
    return [str(item) if type(item) is int else item for item in items] if isinstance(items, list) else items


MonitorId = Annotated[str, AfterValidator(_monitor_id)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Positive = Annotated[int, Field(gt=0)]


class PlaceSettings(Group):
    name: str | None = Field(None, min_length=1)
    population: Positive | None = None
    ward_capacity: Positive | None = None
    icu_capacity: Positive | None = None
    models: Names | None = Field(None, min_length=1)

    @field_validator("population", "ward_capacity", "icu_capacity", mode="before")
    @classmethod
    def _whole(cls, value: Any) -> Any:
        # 2.000 is how a Brazilian writes two thousand, and how TOML writes two.
        if isinstance(value, float | bool) or (isinstance(value, str) and not value.strip().isdigit()):
            raise ValueError("write a whole number above 0 with no point or comma, such as 1200")
        return value


class ScenarioSettings(Group):
    name: str = Field(min_length=1, max_length=80)
    contact_change: float = Field(gt=-1, le=1)
    start: dt.date | None = None


class Monitor(Group):
    title: str | None = Field(None, min_length=1)  # None: the disease's name
    disease: str | None = None  # None: the profile that the source implies
    sources: tuple[SourceSettings, ...] = ()
    regions: Names = ()  # empty: Brazil and the states, or every place if the data have no state
    on_request: Names = ()
    models: Names | None = Field(None, min_length=1)
    model_time_limit_seconds: float = Field(600, gt=0, le=86400)
    places: dict[str, PlaceSettings] = Field(default_factory=dict)
    scenarios: tuple[ScenarioSettings, ...] | None = Field(None, max_length=6)  # None: 20% fewer and more contacts
    schedule: Schedule | None = None
    stale_after_days: Positive | None = None
    review: bool = False
    paused: bool = False
    uploads: bool | None = None  # whether the files sent in the browser are read. None: none was ever sent

    @field_validator("sources", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value

    @property
    def is_emptied(self) -> bool:
        """All its data were uploads, and have been withdrawn."""
        return self.uploads is False and not self.sources


class OperatorSettings(Group):
    name: str = ""
    contact: str = ""
    logo: Path | None = None
    templates: Path | None = None
    admins: AdminAddresses = ()


class ReferenceSettings(Group):
    places: Annotated[tuple[Location, ...], BeforeValidator(_names)] = ()  # several complete one another
    shapes: Location | None = None
    beds: Location | None = None
    thresholds: Annotated[tuple[Location, ...], BeforeValidator(_names)] = ()

    @model_validator(mode="before")
    @classmethod
    def _blank_is_none(cls, given: Any) -> Any:
        return {key: value for key, value in given.items() if value != ""} if isinstance(given, dict) else given


class Settings(ServiceSettings):
    timezone: str = "America/Sao_Paulo"
    base_url: str | None = None
    workers: int | None = Field(None, gt=0, le=256)
    cluster: str | None = None
    operator: OperatorSettings = OperatorSettings()
    reference: ReferenceSettings = ReferenceSettings()
    fetch: FetchSettings = FetchSettings()
    uploads: UploadSettings = UploadSettings()
    diseases: dict[str, DiseaseProfile] = Field(default_factory=dict)
    monitors: dict[MonitorId, Monitor] = Field(default_factory=dict)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError(
                f"{name!r} is not a time zone: use an IANA name such as America/Sao_Paulo or America/Manaus"
            )
        return name

    @field_validator("base_url")
    @classmethod
    def _site_address(cls, url: str | None) -> str | None:
        if not url:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"[\s?#<>\"@]", url):
            raise ValueError("write the site's public address, such as https://boletim.example.org")
        return url.rstrip("/")

    @field_validator("diseases", mode="before")
    @classmethod
    def _filled_from_builtin(cls, diseases: Any) -> Any:
        """A profile with a built-in's id, or `based_on` one, need only give what differs."""
        if not isinstance(diseases, dict):
            return diseases
        builtin, filled = builtin_profiles(), dict(diseases)
        for name, own in diseases.items():
            if not isinstance(own, dict) or ("based_on" not in own and name not in builtin):
                continue
            if name in LATER_PROFILES and "based_on" not in own and own.keys() >= _REQUIRED:
                continue
            base = str(own.get("based_on", name))
            if base not in builtin:
                raise ValueError(f"{name}.based_on is {base!r}; allowed: {', '.join(builtin)}")
            filled[name] = merged(builtin[base].model_dump(), {key: own[key] for key in own if key != "based_on"})
        return filled

    @model_validator(mode="after")
    def _known_diseases(self) -> Self:
        for name, monitor in self.monitors.items():
            if monitor.disease is not None and monitor.disease not in self.profiles:
                raise ValueError(
                    f"monitors.{name}.disease: {monitor.disease!r} is unknown; allowed: {', '.join(self.profiles)}"
                )
        return self

    @model_validator(mode="after")
    def _fit_for_admins(self) -> Self:
        if self.operator.admins and ADMIN_ROUTE in self.monitors:
            raise ValueError(f"monitors.{ADMIN_ROUTE}: with operator.admins set, the site uses that name")
        for name, monitor in self.monitors.items():
            if monitor.review and not self.operator.admins:
                raise ValueError(f"monitors.{name}.review: nobody could approve an edition; set operator.admins")
        return self

    @property
    def sender(self) -> str | None:
        return self.mail_from or next(iter(self.operator.admins), None)

    @property
    def profiles(self) -> dict[str, DiseaseProfile]:
        return builtin_profiles() | self.diseases

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def today(self) -> dt.date:
        return dt.datetime.now(self.zone).date()


def merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Nested tables joined key by key; `over` wins."""
    both = {key for key in over if isinstance(over[key], dict) and isinstance(base.get(key), dict)}
    return base | over | {key: merged(base[key], over[key]) for key in both}
