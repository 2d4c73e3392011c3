"""From the arguments of `fit` to the series that a study takes."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.diseases import USUAL_DISEASE
from epiboletim.config.settings import Settings
from epiboletim.forecasting.models.papers.observations import Observations


def record_from(
    files: Sequence[Path],
    region: str,
    since: dt.date | None,
    until: dt.date | None,
    disease: str | None,
    settings: Settings,
) -> Observations:
    if since and until and since > until:
        raise EpiBoletimError(f"--from {since} comes after --to {until}")
    if disease is not None and disease not in settings.profiles:
        raise EpiBoletimError(f"there is no disease {disease!r}; choose from {', '.join(settings.profiles)}")
    dataset = read_files(files)
    place, until = dataset.resolve(region), min(until or dt.date.max, dataset.last_date)
    if since and since > until:
        raise EpiBoletimError(f"--from {since} comes after the last day of data, {until}")
    panel = dataset.panel(until)
    if panel is None or place.id not in panel.rows:
        raise EpiBoletimError(f"the files have nothing for {place.name} by {until}")
    profile = settings.profiles[disease or dataset.disease or USUAL_DISEASE]
    return Observations(panel, panel.rows[place.id], disease_of(profile), since)
