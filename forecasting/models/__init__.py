"""Every model, by the id that settings and tables use."""

from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.forecast.quantiles import BASELINE
from epiboletim.forecasting.models.baseline import Baseline
from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.pooled.convolution import Convolution
from epiboletim.forecasting.models.pooled.network import Network
from epiboletim.forecasting.models.pooled.regression import Regression
from epiboletim.forecasting.models.pooled.renewal import Renewal
from epiboletim.forecasting.models.pooled.seasonal import Seasonal
from epiboletim.forecasting.models.pooled.sparse import Sparse
from epiboletim.forecasting.models.protocol import Model
from epiboletim.forecasting.models.seasons import Analogues

MODELS: dict[str, Model] = {
    BASELINE: Baseline(),
    "regression": Regression(),
    "network": Network(),
    "renewal": Renewal(),
    "delay": Convolution(("deaths",)),
    "stay": Convolution(BEDS),
    "seasonal": Seasonal(),
    "analogues": Analogues(),
    "sparse": Sparse(),
    **PAPERS,
}
DEFAULT_MODELS = tuple(MODELS)
