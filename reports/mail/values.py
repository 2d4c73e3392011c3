"""What is kept of an edition until its e-mails have left."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class MailItem:
    """What an e-mail says about one edition, already in words."""

    monitor: str
    region: str
    date: dt.date
    title: str  # the monitor's
    place: str
    title_line: str
    headlines: Sequence[str]
    figures: Sequence[Sequence[str]]  # label, value, note
    chart_description: str
    trend: str
    bed_alert: str | None
    gravity: Sequence[float]  # ascending order puts the worst first
    worsened: bool  # since the edition before
    weekly: bool
    last_data_date: dt.date | None
    stale: bool
    simulated: bool
    place_id: str = ""  # the one that readers know, whatever this monitor files the place under
    alert: int | None = None  # the level, 1 to 4
    alert_heading: str = ""
    alert_reasons: str = ""
    warnings: str = ""  # about the data, beyond what the headlines say
    state: str = ""  # "casos em crescimento"
    tones: Mapping[str, str] = field(default_factory=dict)  # of the figures, by label
    team_note: str = ""
