"""The six models of the papers. Each has one set of equations, which the daily run, `simulate` and `fit` all use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Fit, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, Targets, short_range
from epiboletim.forecasting.models.papers import exposure_sir, logistic, scaled_sir, sir, variable_beta_sir
from epiboletim.forecasting.models.papers.containment_sir import equations, procedure, wave
from epiboletim.forecasting.models.papers.numerics.ode import Curves
from epiboletim.forecasting.models.papers.observations import InsufficientDataError, Observations
from epiboletim.forecasting.models.papers.study import Study
from epiboletim.forecasting.models.papers.wave_fit.model import forecast_waves
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import WaveCurve
from epiboletim.forecasting.models.papers.wave_fit.window import Window, windows_of


@dataclass(frozen=True)
class Paper:
    """A bad parameter raises ValueError. Overflow raises nothing, since a search may pass through it on its way."""

    equations: Callable[[Mapping[str, float], int], Curves]
    curve: type[WaveCurve]
    procedure: Callable[[Observations, Mapping[str, float]], Study]
    pooled = False

    @np.errstate(all="ignore")
    def simulate(self, given: Mapping[str, float], days: int) -> Curves:
        return {name: curve for name, curve in self.equations(given, days).items() if name != "reported"}

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        return self.on(data, windows_of(data, disease), targets, described=True)

    @np.errstate(all="ignore")
    def on(self, data: CleanPanel, windows: Sequence[Window], targets: Targets, described: bool) -> Forecast:
        return forecast_waves(self.curve, data, windows, short_range(targets), described)

    @np.errstate(all="ignore")
    def study(self, record: Observations, given: Mapping[str, float]) -> Study:
        """The paper's own way of fitting, which may take seconds. Data that cannot be fitted give a note of why."""
        try:
            record.check()
            return self.procedure(record, given)
        except InsufficientDataError as error:
            return Study(record, notes=[f"No fit: {error}."])

    def daily_fit(self, record: Observations) -> Fit:
        """What a bulletin would show for the same region and last day."""
        data = clean(record.panel.select(record.panel.hierarchy.lineage(record.row)))
        return self.forecast(data, record.disease.as_dated(data.published.by_onset), NEXT_DAYS).fits[data.regions[0].id]


PAPERS = {
    "logistic": Paper(logistic.simulate, logistic.Logistic, logistic.study),
    "sir": Paper(sir.simulate, sir.Sir, sir.study),
    "scaled-sir": Paper(scaled_sir.simulate, scaled_sir.ScaledSir, scaled_sir.study),
    "variable-beta-sir": Paper(variable_beta_sir.simulate, variable_beta_sir.VariableBetaSir, variable_beta_sir.study),
    "exposure-sir": Paper(exposure_sir.simulate, exposure_sir.ExposureSir, exposure_sir.study),
    "containment-sir": Paper(equations.simulate, wave.ContainmentSir, procedure.study),
}
