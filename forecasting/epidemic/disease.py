"""What the models need to know about a disease."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.forecasting.arrays import Floats


@dataclass(frozen=True)
class Delay:
    """A gamma-distributed duration, in days."""

    mean: float
    sd: float

    def survival(self, days: int) -> Floats:
        """Chance that the duration, rounded to whole days, exceeds 0, 1, ... `days` - 1."""
        from scipy.special import gammainc  # here, to keep SciPy out of the long-lived server

        shape, scale = (self.mean / self.sd) ** 2, self.sd**2 / self.mean
        return np.asarray(1 - gammainc(shape, (np.arange(days) + 0.5) / scale))

    def weights(self, days: int) -> Floats:
        """Chance of a duration of 0, 1, ... `days` - 1 days, scaled to add up to 1."""
        mass = -np.diff(self.survival(days), prepend=1.0)
        return np.asarray(mass / mass.sum())


@dataclass(frozen=True)
class AlertRule:
    """For each count, the lowest and the highest that a place's epidemic level may be, per 100 thousand a week."""

    cases: tuple[float, float] = (50, 100)
    deaths: tuple[float, float] = (1, 2.5)
    admissions: tuple[float, float] = (5, 10)
    fewest: float = 10  # cases a week that are added to the level, since so few may come by chance

    def rates(self, count: str) -> tuple[float, float]:
        return {"cases": self.cases, "deaths": self.deaths, "admissions": self.admissions}[count]


@dataclass(frozen=True)
class ChannelRule:
    """How the control diagram is drawn, and the shares of cases that a contingency plan watches."""

    years: int = 5
    exclude: tuple[int, ...] = ()  # seasons, each named by the year that most of it lies in
    severe_limits: tuple[float, float] | None = None  # for mobilisation, and for alert
    death_limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Disease:
    generation_interval: Delay
    case_to_death: Delay
    case_to_admission: Delay
    ward_stay: Delay
    icu_stay: Delay
    recovery_days: float  # mean time that a reported case stays active
    ward_share: float  # of reported cases, those admitted to a ward
    icu_share: float  # of reported cases, those admitted to intensive care
    hospital_fatality: float = 0.0  # of the admitted, those who die; 0 if it is not known
    season_start: int | None = None  # the epidemiological week that a season begins with; None if it has no season
    usual_from: dt.date | None = None  # earlier weeks say nothing of what a season is usually like
    alert: AlertRule = AlertRule()
    channel: ChannelRule = ChannelRule()

    @property
    def removal_rate(self) -> float:
        """The gamma of an SIR model, a day."""
        return 1 / self.recovery_days

    def as_dated(self, by_onset: bool) -> "Disease":
        """In data dated by onset a death carries its case's date, so the two curves have no delay between them."""
        return replace(self, case_to_death=Delay(0.1, 0.1)) if by_onset else self
