"""What the workers that forecast have loaded before they are forked."""

from epiboletim.bot.system.memory import import_for_good


def _load() -> None:
    import_for_good("epiboletim.bot.system.workers")
    import_for_good("epiboletim.forecasting.pipeline.issue")
    import numpy as np

    from epiboletim.forecasting.data.waves import split_waves

    split_waves(np.ones(1))  # numba takes a quarter of a second to set itself up for its first function


_load()
