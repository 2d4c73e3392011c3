"""What every model offers."""

from typing import Protocol

from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Forecast
from epiboletim.forecasting.forecast.targets import Targets


class Model(Protocol):
    @property
    def pooled(self) -> bool:
        """Whether it learns across regions.

        If not, it may be handed any slice of the panel that holds each region's ancestors, and a region's
        forecast must not depend on the rest of that slice.
        """

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        """Those of `targets` that the model can give.

        The same data give the same numbers: finite, non-negative and sorted, or NaN for a whole region.
        """
