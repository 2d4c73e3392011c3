"""One place across its diseases. It draws nothing, so the server can make it for any place on request."""

import datetime as dt
from collections.abc import Sequence

from epiboletim.forecasting.pipeline.summary import disease_gravity
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import CURRENT_DAYS, DiseaseRow


def place_page(operator: Operator, place_id: str, rows: Sequence[DiseaseRow]) -> Files:
    """The gravest first, but a disease that is no longer followed does not lead with the red of years ago."""
    since = max(row.publication.date for row in rows) - dt.timedelta(CURRENT_DAYS)
    ordered = sorted(rows, key=lambda row: (disease_gravity(row.summary), row.publication.monitor))
    current = [row for row in ordered if row.publication.date >= since]
    return render(
        operator,
        "place.html",
        paths.place_page(place_id),
        place_id=place_id,
        place=current[0].summary.region,
        current=current,
        earlier=[row for row in ordered if row.publication.date < since],
        simulated=all(row.publication.simulated for row in rows),
    )
