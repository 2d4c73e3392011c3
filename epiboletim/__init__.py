"""EpiBoletim: epidemic forecasts and bulletins for Brazil. Only the names in `__all__` are public."""

import logging as _logging
import typing as _typing
from importlib import import_module as _import_module
from pathlib import Path as _Path

# In a checkout the subpackages lie beside this folder, not inside it.
if not (_Path(__file__).parent / "bot").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

from epiboletim.bot.system.errors import EpiBoletimError

if _typing.TYPE_CHECKING:
    from epiboletim.bot.api.functions import backtest, forecast, read, score

__all__ = ["EpiBoletimError", "backtest", "forecast", "read", "score"]


def __getattr__(name: str) -> _typing.Any:
    """The functions are imported on first use, so that importing the package stays quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if not (logger := _logging.getLogger(__name__)).handlers:
        logger.addHandler(_logging.NullHandler())  # a library prints nothing unless asked to
    return getattr(_import_module("epiboletim.bot.api.functions"), name)


def __dir__() -> list[str]:
    return __all__
