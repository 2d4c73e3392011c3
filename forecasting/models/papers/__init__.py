"""The six published models. Each has one set of equations, used by the daily run, by `simulate` and by `studies`."""

from collections.abc import Callable, Mapping

from epiboletim.forecasting.models.papers import (
    containment_sir,
    containment_wave,
    exposure_sir,
    logistic,
    scaled_sir,
    sir,
    variable_beta_sir,
)
from epiboletim.forecasting.models.papers.daily import DailyModel
from epiboletim.forecasting.models.papers.ode import Curves
from epiboletim.forecasting.models.protocol import Model

PUBLISHED: dict[str, Model] = {
    "logistic": DailyModel(logistic.Logistic),
    "sir": DailyModel(sir.Sir),
    "scaled-sir": DailyModel(scaled_sir.ScaledSir),
    "variable-beta-sir": DailyModel(variable_beta_sir.VariableBetaSir),
    "exposure-sir": DailyModel(exposure_sir.ExposureSir),
    "containment-sir": DailyModel(containment_wave.ContainmentSir),
}

SIMULATIONS: dict[str, Callable[[Mapping[str, float], int], Curves]] = {
    "logistic": logistic.simulate,
    "sir": sir.simulate,
    "scaled-sir": scaled_sir.simulate,
    "variable-beta-sir": variable_beta_sir.simulate,
    "exposure-sir": exposure_sir.simulate,
    "containment-sir": containment_sir.simulate,
}
