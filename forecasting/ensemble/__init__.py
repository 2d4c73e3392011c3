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
from epiboletim.forecasting.ensemble.weighting import ANALOGUES, blend, rows_of, shares, weigh
from epiboletim.forecasting.evaluation.outcomes import Due, observed_targets
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import INTERVAL_95, MEDIAN, Combination, Forecast
from epiboletim.forecasting.forecast.targets import Targets, horizons_of
from epiboletim.forecasting.grids import by_rows, from_blocks
from epiboletim.forecasting.models.levels import NORMAL, Levels, bounded

RECORD_WEEKS = 8
SEASON_STRETCH = 0.92  # the usual stretch allows for a new variant, which surprises more than a known season


def combine(data: CleanPanel, members: Mapping[str, Forecast], record: Sequence[PastForecast]) -> Combination:
    """Only the members' entries in `record` are read. It may be short or empty, and hold other regions or models."""
    targets = tuple(dict.fromkeys(target for member in members.values() for target in member.targets))
    members = {model: member.at(targets) for model, member in members.items()}
    quantiles: dict[Signal, Floats] = {}
    credit: dict[str, dict[Signal, Floats]] = {model: {} for model in members}
    for signal, observed in observed_targets(data).items():
        given = {
            model: members[model].quantiles[signal] for model in sorted(members) if signal in members[model].quantiles
        }
        if given:
            due = Due(data.published, signal, observed, record)
            quantiles[signal], parts = _combined(Levels(data, signal), given, due, targets)
            for model, share in parts.items():
                credit[model][signal] = share[:, 0]
    return Combination(Forecast(targets, quantiles), credit)


def _combined(
    series: Levels, given: Mapping[str, Floats], due: Due, targets: Targets
) -> tuple[Floats, dict[str, Floats]]:
    """One signal's quantiles, and the members' shares in the first target."""
    weights = weigh(due, given, np.nan_to_num(series.latest_of(lambda level: trailing_mean(level, 21))))
    before = from_blocks(lambda rows: blend(due.of(given, rows).on_logs().predicted, rows_of(weights, rows)), due.shape)
    stretch = stretches(before, due.whole.on_logs(), series.data.regions)

    def blended_in(rows: slice) -> Floats:
        logs = {model: np.log1p(values[rows], dtype=np.float32) for model, values in given.items()}
        return blend(logs, rows_of(weights, rows))

    blended = from_blocks(blended_in, (len(stretch), len(targets), len(NORMAL)))
    if ANALOGUES in given:
        seasonal = np.isfinite(given[ANALOGUES][..., :1])
        blended = np.where(seasonal, unflattened(blended, series), blended)
        stretch = np.where(seasonal, SEASON_STRETCH, 1) * stretch
    is_level = np.array([not target.kind for target in targets])[:, None]
    finished = _finished(blended, stretch, series, horizons_of(targets))
    first = {model: values[:, :1] for model, values in given.items()}
    return np.where(is_level, finished, np.expm1(blended)), shares(first, weights)


def _finished(blended: Floats, stretch: Floats, series: Levels, horizons: Ints) -> Floats:
    data, median = series.data, blended[..., MEDIAN, None]

    def spread_out(rows: slice) -> Floats:
        # No record can make a forecast surer than the level that it starts from.
        spread = np.maximum(np.abs(blended[rows] - median[rows]) * stretch[rows], doubt[rows] * np.abs(NORMAL))
        spread = np.hypot(spread, unseen[rows] * NORMAL)
        spread = np.maximum(spread, reach[rows] * NORMAL / NORMAL[INTERVAL_95[1]])
        return np.sort(centre[rows] + np.sign(NORMAL) * spread)

    doubt, unseen = data.log_sd[series.signal][:, None, None], ignorance(series, horizons)[..., None]
    reach, centre = rebound(median, series), carried_on(median, series, horizons)
    logs = restrained(from_blocks(spread_out, blended.shape), series)
    counts = reconciled(np.maximum(np.expm1(logs, out=logs), 0, out=logs), series)
    return bounded(by_rows(whole_where_few, counts), data, series.signal).astype(np.float32)
