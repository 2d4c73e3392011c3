"""One region's whole outlook, as it is stored."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.outlook.answer_values import Answers
from epiboletim.forecasting.outlook.standing import (
    AlertLevel,
    Channel,
    EpidemicLevel,
    PublishedLevel,
    Records,
    SeasonToDate,
    Severity,
)
from epiboletim.forecasting.outlook.values import (
    Beds,
    Course,
    EndedWave,
    Gap,
    Level,
    Peak,
    ProjectedDeaths,
    Reproduction,
    SeasonOutlook,
    Situation,
    Stabilisation,
    Trend,
)


@dataclass(frozen=True)
class Outlook:
    reference_date: dt.date
    lead: Signal | None  # what the headline trend and level are of: cases, else admissions, deaths, icu, ward
    situation: Mapping[Signal, Situation]  # every signal with at least one usable day
    lethality: float | None  # published total of deaths over that of cases
    reproduction: Reproduction | Gap
    peaks: Mapping[Signal, Peak | Gap]  # every signal in `situation`, and estimated beds
    deaths: ProjectedDeaths | Gap
    beds: Mapping[Signal, Beds | Gap]  # always "ward" and "icu"
    stabilisation: Stabilisation | Gap
    scenarios: tuple[Course, ...] | Gap  # the published forecast first
    ended_wave: EndedWave | None = None  # of the lead signal
    seasons: Mapping[Signal, SeasonOutlook] = field(default_factory=dict)  # each count, if the disease has a season
    answers: Answers | None = None  # None in results stored before there were any
    # The rest are of the lead signal. A result stored before they existed has none.
    alert: AlertLevel | None = None
    epidemic: EpidemicLevel | None = None
    channel: Channel | None = None
    records: Records | None = None
    to_date: SeasonToDate | None = None
    severity: Severity | None = None
    published_level: PublishedLevel | None = None

    @property
    def last_date(self) -> dt.date | None:
        """The last day of data of the lead signal."""
        return self.situation[self.lead].date if self.lead else None

    @property
    def trend(self) -> Trend:
        return self.situation[self.lead].trend if self.lead else "insufficient_data"

    @property
    def level(self) -> Level:
        return self.situation[self.lead].level if self.lead else "unknown"
