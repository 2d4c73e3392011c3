"""What a model offers, and every model by the id that settings and tables use."""

from typing import Protocol

from epiboletim.forecasting.data.panel import BEDS, CleanPanel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import BASELINE, Forecast
from epiboletim.forecasting.forecast.targets import Targets
from epiboletim.forecasting.models.baseline import Baseline
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.pooled import convolution, network, regression, renewal, seasonal, sparse
from epiboletim.forecasting.models.pooled.features.training import Pooled
from epiboletim.forecasting.models.seasons import Analogues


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


MODELS: dict[str, Model] = {
    BASELINE: Baseline(),
    "regression": Pooled(regression.quantiles),
    "network": Pooled(network.quantiles),
    "renewal": Pooled(renewal.quantiles),
    "delay": Pooled(convolution.quantiles, ("deaths",)),
    "stay": Pooled(convolution.quantiles, BEDS),
    "seasonal": Pooled(seasonal.quantiles, weekly_only=True),
    "analogues": Analogues(),
    "sparse": Pooled(sparse.quantiles),
    **PAPERS,
}
DEFAULT_MODELS = tuple(MODELS)
