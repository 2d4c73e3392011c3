"""Replays the published models' daily fit over a file: coverage, skill, time, and how their final sizes held.

python tests/benchmarks/published.py FILE... --from 2020-06-06 --to 2023-01-28 --every 14
"""

import argparse
import datetime as dt
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.loading import read_files
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.waves import split_waves
from epiboletim.forecasting.evaluation.outcomes import observed_targets
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.quantiles import BASELINE
from epiboletim.forecasting.forecast.targets import (
    HORIZON,
    NEXT_DAYS,
    week_horizons,
)
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.models.papers import PAPERS


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--from", dest="since", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--to", dest="until", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--every", type=int, default=14)
    parser.add_argument("--disease", default="covid-19")
    return parser.parse_args()


def scores(days, forecasts, baselines, final):
    """For each signal: targets, 50% and 95% coverage, and log WIS relative to the baseline."""
    unseen = (0, 0), (0, HORIZON)
    targets = {signal: np.pad(x, unseen, constant_values=np.nan) for signal, x in observed_targets(final).items()}
    triples = defaultdict(list)
    for data, forecast, baseline in zip(days, forecasts, baselines, strict=True):
        ahead = np.array(week_horizons(data.reference_date, data.weekly))
        rows = [final.published.rows[region.id] for region in data.regions]
        for signal, quantiles in forecast.quantiles.items():
            observed = targets[signal][rows][:, final.published.column_of(data.reference_date) + ahead]
            ours, flat = quantiles[:, ahead - 1], baseline.quantiles[signal][:, ahead - 1]
            kept = np.isfinite(ours[..., 0] + flat[..., 0] + observed)
            triples[signal].append((ours[kept], flat[kept], observed[kept]))
    for signal, parts in triples.items():
        ours, flat, observed = map(np.concatenate, zip(*parts, strict=True))
        ours, flat = score(ours, observed), score(flat, observed)
        yield (
            f"{signal}: {len(observed)} targets, coverage {ours.cover50.mean():.0%} and {ours.cover95.mean():.0%}, "
            f"WIS {ours.wis.mean() / flat.wis.mean():.2f}, log WIS {ours.log_wis.mean() / flat.log_wis.mean():.2f}"
        )


def long_range(days, forecasts, final):
    """Each figure that was offered, over what came, with the waves as they look in hindsight."""
    cases, ratios = final.daily["cases"], defaultdict(list)
    waves = [split_waves(series) for series in cases]
    for data, forecast in zip(days, forecasts, strict=True):
        today = final.published.column_of(data.reference_date)
        for region, fit in forecast.fits.items():
            row = final.published.rows[region]
            if "final_cases" in fit.figures:
                start = final.published.column_of(fit.dates["wave_start"])
                end = next((wave.end for wave in waves[row] if wave.end >= min(start + 14, today)), today)
                came = np.nansum(cases[row, start : max(end, today) + 1])
                ratios["final_cases"].append(fit.figures["final_cases"] / max(came, 1))
            for name, ahead in (("cases_2m", 61), ("cases_6m", 182)):
                if name in fit.figures and today + ahead < cases.shape[1]:
                    ratios[name].append(fit.figures[name] / max(np.nansum(cases[row, today + 1 :][:ahead]), 1))
    for name, values in ratios.items():
        low, median, high = np.percentile(values, [5, 50, 95])
        yield f"{name}: offered {len(values)} times, over the outcome {median:.2f} (90% from {low:.2f} to {high:.2f})"


def main():
    options = arguments()
    dataset, disease = read_files(options.files), disease_of(builtin_profiles()[options.disease])
    offsets = range(0, (options.until - options.since).days + 1, options.every)
    days = [clean(dataset.panel(options.since + dt.timedelta(days=offset))) for offset in offsets]
    final = clean(dataset.panel(dataset.last_date))
    baselines = [MODELS[BASELINE].forecast(data, disease, NEXT_DAYS) for data in days]
    for name, model in PAPERS.items():
        model.forecast(days[0], disease, NEXT_DAYS)  # loads the compiled solver
        began = time.process_time()
        forecasts = [model.forecast(data, disease, NEXT_DAYS) for data in days]
        seconds = time.process_time() - began
        statuses = Counter(fit.status for forecast in forecasts for fit in forecast.fits.values())
        print(f"{name}: {1000 * seconds / statuses.total():.1f} ms of CPU a region, {dict(statuses)}")
        for line in scores(days, forecasts, baselines, final):
            print(" ", line)
        for line in long_range(days, forecasts, final) if "cases" in final.daily else ():
            print(" ", line)


if __name__ == "__main__":
    main()
