"""The published forecast: the members weighted by their record, with intervals recalibrated on its own errors."""

from collections.abc import Mapping, Sequence

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, trailing_mean
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.ensemble.calibration import stretches
from epiboletim.forecasting.ensemble.limits import (
    carried_on,
    ignorance,
    rebound,
    reconciled,
    restrained,
    unflattened,
    whole_where_few,
)
from epiboletim.forecasting.ensemble.weighting import ANALOGUES, blend, shares, weigh
from epiboletim.forecasting.evaluation.outcomes import observed_targets, outcomes
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import INTERVAL_95, MEDIAN, Combination, Forecast
from epiboletim.forecasting.forecast.targets import horizons_of
from epiboletim.forecasting.models.levels import NORMAL, Levels, bounded

RECORD_WEEKS = 8
SEASON_STRETCH = 0.92  # the usual stretch allows for a new variant, which surprises more than a known season


def combine(data: CleanPanel, members: Mapping[str, Forecast], record: Sequence[PastForecast]) -> Combination:
    """Only the members' entries in `record` are read. It may be short or empty, and hold other regions or models."""
    targets = tuple(dict.fromkeys(target for member in members.values() for target in member.targets))
    members = {model: member.at(targets) for model, member in members.items()}
    is_level = np.array([not target.kind for target in targets])[:, None]
    quantiles: dict[Signal, Floats] = {}
    credit: dict[str, dict[Signal, Floats]] = {model: {} for model in members}
    for signal, observed in observed_targets(data).items():
        logs = {
            model: np.log1p(members[model].quantiles[signal], dtype=np.float32)
            for model in sorted(members)
            if signal in members[model].quantiles
        }
        if not logs:
            continue
        past = outcomes(data.published, signal, observed, record, logs).on_logs()
        series = Levels(data, signal)
        weights = weigh(past, np.nan_to_num(series.latest(trailing_mean(series.level, 21))))
        stretch = stretches(blend(past.predicted, weights), past, data.regions)
        blended = blend(logs, weights)
        if ANALOGUES in logs:
            seasonal = np.isfinite(logs[ANALOGUES][..., :1])
            blended = np.where(seasonal, unflattened(blended, series), blended)
            stretch = np.where(seasonal, SEASON_STRETCH, 1) * stretch
        finished = _finished(blended, stretch, series, horizons_of(targets))
        quantiles[signal] = np.where(is_level, finished, np.expm1(blended))
        for model, share in shares(logs, weights).items():
            credit[model][signal] = share[:, 0]
    return Combination(Forecast(targets, quantiles), credit)


def _finished(blended: Floats, stretch: Floats, series: Levels, horizons: Ints) -> Floats:
    data, median = series.data, blended[..., MEDIAN, None]
    # No record can make a forecast surer than the level that it starts from.
    spread = np.maximum(np.abs(blended - median) * stretch, data.log_sd[series.signal][:, None, None] * np.abs(NORMAL))
    spread = np.hypot(spread, ignorance(series, horizons)[..., None] * NORMAL)
    spread = np.maximum(spread, rebound(median, series) * NORMAL / NORMAL[INTERVAL_95[1]])
    logs = restrained(np.sort(carried_on(median, series, horizons) + np.sign(NORMAL) * spread), series)
    counts = reconciled(np.maximum(np.expm1(logs), 0), series)
    return bounded(whole_where_few(counts), data, series.signal).astype(np.float32)
