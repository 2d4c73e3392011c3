"""The forecasts behind past editions, made once and kept on disk for the scripts that judge what bulletins say.

    python tests/benchmarks/replaying.py FILE FOLDER --from DATE --to DATE [--every 28] [--disease NAME] [--settled]

Each date sees only the rows up to it. `editions(FOLDER)` then draws the outlooks anew, which is quick.
"""

import argparse
import datetime as dt
import pickle
from pathlib import Path

import numpy as np

from epiboletim.bot.api.forecasts import forecasts_for
from epiboletim.bot.api.request import Options, request
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.evaluation.tally import Verification
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.pipeline.analysis import Analysis, RegionForecast
from epiboletim.forecasting.pipeline.seasons import fit_seasons


def monitor_of(folder):
    file, options = pickle.loads((Path(folder) / "request").read_bytes())
    return request(file, Options(**options)).monitor


def final_data(folder):
    """The whole file, cleaned: what happened."""
    monitor = monitor_of(folder)
    return clean(monitor.panel(monitor.dataset.last_date))


def editions(folder, with_forecast=True):
    """(the data known on a date, row, that row's result), in order of date."""
    monitor = monitor_of(folder)
    for path in sorted(Path(folder).glob("*.pickle")):
        data, quantiles, seasonal = pickle.loads(path.read_bytes())
        analysis = Analysis(data, monitor.plan, (), after_the_fact=True)
        for row in range(len(data.regions)):
            own = {signal: values[row] for signal, values in quantiles.items() if np.isfinite(values[row, 0, 0])}
            forecast = RegionForecast(
                own if with_forecast else {}, (), {signal: model.of(row) for signal, model in seasonal.items()}
            )
            yield data, row, analysis.result(row, forecast, Verification(), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--from", dest="first", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--every", type=int, default=28)
    parser.add_argument("--disease")
    parser.add_argument("--settled", action="store_true")
    parser.add_argument("--region", nargs="*", default=())
    given = parser.parse_args()
    options = {"disease": given.disease, "region": given.region, "workers": 1}
    options |= {"settled": True} if given.settled else {}
    given.folder.mkdir(parents=True, exist_ok=True)
    (given.folder / "request").write_bytes(pickle.dumps((given.file.resolve(), options)))
    asked = request(given.file, Options(**options))
    dates = [given.first + dt.timedelta(days) for days in range(0, (given.last - given.first).days + 1, given.every)]
    for issued in forecasts_for(asked, dates):
        data, quantiles = issued.data, issued.combination.forecast.at(NEXT_DAYS).quantiles
        part = given.folder / "part"
        part.write_bytes(pickle.dumps((data, quantiles, fit_seasons(data, asked.monitor.plan.disease))))
        part.replace(given.folder / f"{data.reference_date}.pickle")


if __name__ == "__main__":
    main()
