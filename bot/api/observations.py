"""From the arguments of `fit` to the series that a paper's study takes."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from epiboletim.bot.api.request import Options, request
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.models.papers.observations import Observations


def observations_of(
    files: Sequence[Path], options: Options, region: str, since: dt.date | None, until: dt.date | None
) -> Observations:
    if since and until and since > until:
        raise EpiBoletimError(f"--from {since} comes after --to {until}")
    monitor = request(files, options, [region]).monitor
    place, until = monitor.dataset.resolve(region), min(until or dt.date.max, monitor.dataset.last_date)
    if since and since > until:
        raise EpiBoletimError(f"--from {since} comes after the last day of data, {until}")
    panel = monitor.panel(until)
    if panel is None or place.id not in panel.rows:
        raise EpiBoletimError(f"the files have nothing for {place.name} by {until}")
    return Observations(panel, panel.rows[place.id], monitor.plan.disease, since)
