"""Running the configured models so that one that fails, or one region, costs only itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import BASELINE, Fit, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, Targets
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.parallel import IN_PROCESS, Workers, chunks, within
from epiboletim.forecasting.shortage import is_shortage

CHUNK_REGIONS = 700
MOST_RETRIES = 48  # of a failed job's halves; a model that fails everywhere is given up after these


@dataclass(frozen=True)
class Plan:
    disease: Disease
    models: tuple[str, ...]
    by_region: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    time_limit: float = 600.0  # seconds for one model on one chunk of regions
    targets: Targets = NEXT_DAYS
    back: int = 0  # weeks that have ended, whose final counts are forecast too

    def models_of(self, region: str) -> tuple[str, ...]:
        """The baseline always runs: skill is measured against it."""
        return tuple(dict.fromkeys((BASELINE, *self.by_region.get(region, self.models))))


@dataclass(frozen=True)
class _Job:
    model: str
    data: CleanPanel
    wanted: Sequence[str]
    plan: Plan
    time_limit: float


def fit_members(data: CleanPanel, plan: Plan, workers: Workers = IN_PROCESS) -> dict[str, Forecast]:
    """Each model's forecast on the panel's rows, NaN where a region does not use it or it failed."""
    wanted: dict[str, list[str]] = {}
    for region in data.regions:
        for model in plan.models_of(region.id):
            wanted.setdefault(model, []).append(region.id)
    slice_of = cache(partial(_with_ancestors, data))  # models with the same regions share one copy
    jobs = [
        _Job(model, data if MODELS[model].pooled else slice_of(tuple(part)), part, plan, plan.time_limit)
        for model, regions in wanted.items()
        for part in ([regions] if MODELS[model].pooled else chunks(regions, CHUNK_REGIONS))
    ]
    jobs.sort(key=lambda job: not MODELS[job.model].pooled)  # the long ones first, so that workers end together
    members = {model: _ForecastParts([region.id for region in data.regions]) for model in wanted}
    for job, forecast in zip(jobs, workers.map(_run, jobs), strict=True):
        members[job.model].add(job.wanted, forecast)
    return {model: parts.forecast() for model, parts in members.items()}


def _with_ancestors(data: CleanPanel, regions: Sequence[str]) -> CleanPanel:
    hierarchy = data.published.hierarchy
    kept = {row for region in regions for row in hierarchy.lineage(hierarchy.rows[region])}
    return data if len(kept) == len(data.regions) else data.select(sorted(kept))


class _ForecastParts:
    """Gathers parts of a forecast into one over the given regions."""

    def __init__(self, regions: Sequence[str]) -> None:
        self.rows = {region: row for row, region in enumerate(regions)}
        self.quantiles: dict[Signal, Floats] = {}
        self.fits: dict[str, Fit] = {}
        self.targets: Targets = ()
        self.errors: list[str] = []

    def add(self, regions: Sequence[str], part: Forecast) -> None:
        rows = [self.rows[region] for region in regions]
        for signal, values in part.quantiles.items():
            self.targets = part.targets
            if signal not in self.quantiles:
                self.quantiles[signal] = np.full((len(self.rows), *values.shape[1:]), np.nan, np.float32)
            self.quantiles[signal][rows] = values
        self.fits.update(part.fits)
        self.errors += part.errors

    def forecast(self) -> Forecast:
        return Forecast(self.targets, self.quantiles, self.fits, tuple(dict.fromkeys(self.errors)))


def _run(job: _Job) -> Forecast:
    """The forecast of `job.wanted`. A part that fails is halved until the regions at fault stand alone."""
    parts = _ForecastParts(job.wanted)
    pending, retries = [job], 0
    while pending:
        part = pending.pop()
        try:
            parts.add(part.wanted, _attempt(part))
        except Exception as error:
            if len(part.wanted) > 1 and retries < MOST_RETRIES:
                retries += 2
                pending += _halves(part)
                continue
            if is_shortage(error):
                raise
            late = isinstance(error, TimeoutError)
            parts.fits.update(dict.fromkeys(part.wanted, Fit("timed_out" if late else "failed")))
            parts.errors.append("ran over its time" if late else f"{type(error).__name__}: {error}")
    return parts.forecast()


def _halves(job: _Job) -> list[_Job]:
    return [
        _Job(job.model, _with_ancestors(job.data, half), half, job.plan, job.time_limit / 2)
        for half in chunks(job.wanted, (len(job.wanted) + 1) // 2)
    ]


def _attempt(job: _Job) -> Forecast:
    model = MODELS[job.model]
    disease = job.plan.disease.as_dated(job.data.published.by_onset)
    forecast = within(job.time_limit, lambda: model.forecast(job.data, disease, job.plan.targets))
    rows = [job.data.published.rows[region] for region in job.wanted]
    quantiles = {signal: values[rows].astype(np.float32) for signal, values in forecast.quantiles.items()}
    for signal, values in quantiles.items():
        given = values[~np.isnan(values).all(axis=(1, 2))]
        if not (np.isfinite(given).all() and (given >= 0).all() and (np.diff(given) >= 0).all()):
            raise ValueError(f"its {signal} quantiles are not finite, non-negative and sorted")
    return Forecast(
        forecast.targets, quantiles, {region: forecast.fits[region] for region in job.wanted if region in forecast.fits}
    )
