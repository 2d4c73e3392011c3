"""Disease profiles: the delays and shares that models need, and the words that bulletins use."""

import datetime as dt
import tomllib
from importlib.resources import files
from typing import Annotated

from pydantic import AfterValidator, Field, PositiveFloat, field_validator

from epiboletim.config.group import Group

USUAL_DISEASE = "covid-19"
Shares = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], Field(max_length=26)]


class DelaySettings(Group):
    """A duration in days."""

    mean: PositiveFloat
    sd: PositiveFloat


class LateSettings(Group):
    """How late reports usually are."""

    expected: bool = False  # recent weeks are incomplete even in data that are not said to be by onset
    cases: Shares = ()  # of a week's final count, the share known when it has just ended, a week later, and so on
    deaths: Shares = ()
    spread: float = Field(0.75, gt=0, le=3)

    @field_validator("cases", "deaths")
    @classmethod
    def _growing(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if list(shares) != sorted(shares):
            raise ValueError("each share is all that is known by that week, so none can be below the one before")
        return shares


def _lower_first(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the lower of the two comes first")
    return pair


Rate = Annotated[float, Field(gt=0, le=100_000)]
Share = Annotated[float, Field(gt=0, lt=1)]
Rates = Annotated[tuple[Rate, Rate], AfterValidator(_lower_first)]
Limits = Annotated[tuple[Share, Share], AfterValidator(_lower_first)]


class AlertSettings(Group):
    """The lowest and the highest that a place's epidemic level may be, per 100 thousand a week."""

    cases: Rates = (50, 100)
    deaths: Rates = (1, 2.5)
    admissions: Rates = (5, 10)
    fewest: float = Field(10, ge=1, le=10_000)  # cases a week, added to that level


class ChannelSettings(Group):
    """The control diagram, and the shares of cases at which a contingency plan's two stages begin."""

    years: int = Field(5, ge=3, le=30)
    exclude: tuple[Annotated[int, Field(ge=1900, le=2200)], ...] = ()
    severe_limits: Limits | None = None
    death_limits: Limits | None = None


class DiseaseProfile(Group):
    name: str = Field(min_length=1)
    case: str = "caso"
    cases: str = "casos"
    note: str = ""
    generation_interval: DelaySettings
    case_to_death: DelaySettings
    case_to_admission: DelaySettings
    ward_stay: DelaySettings
    icu_stay: DelaySettings
    recovery_days: PositiveFloat
    ward_share: float = Field(ge=0, le=1)
    icu_share: float = Field(ge=0, le=1)
    hospital_fatality: float = Field(0, ge=0, le=1)
    season_start: int | None = Field(None, ge=1, le=52)  # an epidemiological week
    usual_from: dt.date | None = None
    late_reports: LateSettings = LateSettings()
    alert: AlertSettings = AlertSettings()
    channel: ChannelSettings = ChannelSettings()


def builtin_profiles() -> dict[str, DiseaseProfile]:
    text = files("epiboletim.config").joinpath("diseases.toml").read_text(encoding="utf-8")
    return {name: DiseaseProfile.model_validate(values) for name, values in tomllib.loads(text).items()}
