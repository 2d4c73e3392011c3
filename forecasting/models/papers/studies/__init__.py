"""Each paper's own way of fitting its model, for one region over chosen days. These may take seconds."""

from collections.abc import Callable, Mapping

import numpy as np

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.forecast.quantiles import Fit
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.models.papers import PUBLISHED
from epiboletim.forecasting.models.papers.studies import (
    containment_sir,
    exposure_sir,
    logistic,
    scaled_sir,
    sir,
    variable_beta_sir,
)
from epiboletim.forecasting.models.papers.studies.record import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.studies.study import Study

STUDIES: dict[str, Callable[[Observations, Mapping[str, float]], Study]] = {
    "logistic": logistic.study,
    "sir": sir.study,
    "scaled-sir": scaled_sir.study,
    "variable-beta-sir": variable_beta_sir.study,
    "exposure-sir": exposure_sir.study,
    "containment-sir": containment_sir.study,
}


def run_study(model: str, record: Observations, settings: Mapping[str, float]) -> Study:
    """Data that cannot be fitted give a study with only a note of why. A bad setting raises ValueError."""
    try:
        record.check()
        with np.errstate(all="ignore"):  # a search may pass through overflow on its way
            return STUDIES[model](record, settings)
    except InsufficientDataError as error:
        return Study(notes=[f"No fit: {error}."])


def daily_fit(model: str, record: Observations) -> Fit:
    """What a bulletin would show for the same region and last day."""
    data = clean(record.panel.select(record.panel.hierarchy.lineage(record.row)))
    return (
        PUBLISHED[model]
        .forecast(data, record.disease.as_dated(data.published.by_onset), NEXT_DAYS)
        .fits[data.regions[0].id]
    )
