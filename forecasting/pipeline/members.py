"""Running the configured models so that one that fails, or one region, costs only itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import BASELINE, Fit, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, Targets
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.models.papers import Paper
from epiboletim.forecasting.models.papers.wave_fit.window import windows_of
from epiboletim.forecasting.models.pooled.features.training import Lessons, Pooled
from epiboletim.forecasting.parallel import IN_PROCESS, Workers, chunks, within
from epiboletim.forecasting.shortage import is_shortage

CHUNK_REGIONS = 250
CHUNK_CELLS = 1_000_000  # regions times days
MOST_RETRIES = 48  # of a failed job's halves; a model that fails everywhere is given up after these


@dataclass(frozen=True)
class Plan:
    disease: Disease
    models: tuple[str, ...]
    by_region: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    time_limit: float = 600.0  # seconds for one model on one chunk of regions
    targets: Targets = NEXT_DAYS
    back: int = 0  # weeks that have ended, whose final counts are forecast too
    described: bool = True  # whether the papers' fits come with their parameters and figures

    def models_of(self, region: str) -> tuple[str, ...]:
        """The baseline always runs: skill is measured against it."""
        return tuple(dict.fromkeys((BASELINE, *self.by_region.get(region, self.models))))


@dataclass(frozen=True)
class Job:
    """Some models on some regions: the work that goes to a worker in one piece."""

    models: tuple[str, ...]
    data: CleanPanel
    wanted: Sequence[str]
    plan: Plan


def fit_members(data: CleanPanel, plan: Plan, workers: Workers = IN_PROCESS) -> dict[str, Forecast]:
    """Each model's forecast on the panel's rows, NaN where a region does not use it or it failed."""
    fitting = Fitting(data, plan)
    return fitting.members(workers.map(run_job, fitting.jobs()))


class Fitting:
    """The jobs that fit a panel's members, and the way from their answers to each model's forecast."""

    def __init__(self, data: CleanPanel, plan: Plan) -> None:
        self.data, self._plan = data, plan
        self._wanted: dict[str, list[str]] = {}
        for region in data.regions:
            for model in plan.models_of(region.id):
                self._wanted.setdefault(model, []).append(region.id)
        size = chunk_size(data)
        groups: dict[tuple[str, tuple[str, ...]], list[str]] = {}
        for model, regions in self._wanted.items():
            # Models go together where they share their reading of the panel, or there are chunks to go round.
            pooled, many = MODELS[model].pooled, len(regions) > size
            kind = "taught" if isinstance(MODELS[model], Pooled) else "chunked" if many and not pooled else model
            groups.setdefault((kind, tuple(regions)), []).append(model)
        self._parts = [
            (tuple(models), part)
            for (kind, regions), models in groups.items()
            for part in (chunks(regions, size) if kind == "chunked" else [regions])
        ]
        self._parts.sort(key=lambda part: not MODELS[part[0][0]].pooled)  # the long ones first, to end together

    def jobs(self) -> Iterator[Job]:
        # No model reads these, and they are a good part of what a worker would be sent.
        data = replace(self.data, published=replace(self.data.published, totals={}, details=None), findings=())
        for models, part in self._parts:
            yield Job(models, data if MODELS[models[0]].pooled else _with_ancestors(data, part), part, self._plan)

    def members(self, answers: Iterator[dict[str, Forecast]]) -> dict[str, Forecast]:
        """Takes one answer for each of its jobs, in their order."""
        members = {model: _ForecastParts(list(self.data.published.rows)) for model in self._wanted}
        for _, part in self._parts:
            for model, forecast in next(answers).items():
                members[model].add(part, forecast)
        return {model: parts.forecast() for model, parts in members.items()}


def chunk_size(data: CleanPanel) -> int:
    """How many regions a worker can unpack at a time."""
    return min(CHUNK_REGIONS, CHUNK_CELLS // data.published.days + 1)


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


def run_job(job: Job) -> dict[str, Forecast]:
    reading = _Reading(job.data if MODELS[job.models[0]].pooled else job.data.unpacked(), job.plan)
    return {model: _run(_Attempt(model, reading, job.wanted, job.plan.time_limit)) for model in job.models}


class _Reading:
    """A panel, and what one model reads off it that the next can use."""

    def __init__(self, data: CleanPanel, plan: Plan) -> None:
        self.data, self.plan, self._disease = data, plan, plan.disease.as_dated(data.published.by_onset)
        self._lessons = Lessons(data)
        self._windows = cache(partial(windows_of, data, self._disease))

    def forecast(self, name: str) -> Forecast:
        model, plan = MODELS[name], self.plan
        if isinstance(model, Pooled):
            return model.taught(self._lessons, self._disease, plan.targets)
        if isinstance(model, Paper):
            return model.on(self.data, self._windows(), plan.targets, plan.described)
        return model.forecast(self.data, self._disease, plan.targets)


@dataclass(frozen=True)
class _Attempt:
    model: str
    reading: _Reading
    wanted: Sequence[str]
    time_limit: float


def _run(job: _Attempt) -> Forecast:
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


def _halves(job: _Attempt) -> list[_Attempt]:
    data, plan = job.reading.data, job.reading.plan
    return [
        _Attempt(job.model, _Reading(_with_ancestors(data, half), plan), half, job.time_limit / 2)
        for half in chunks(job.wanted, (len(job.wanted) + 1) // 2)
    ]


def _attempt(job: _Attempt) -> Forecast:
    forecast = within(job.time_limit, partial(job.reading.forecast, job.model))
    rows = [job.reading.data.published.rows[region] for region in job.wanted]
    quantiles = {signal: values.astype(np.float32)[rows] for signal, values in forecast.quantiles.items()}
    for signal, values in quantiles.items():
        given = values[~np.isnan(values).all(axis=(1, 2))]
        if not (np.isfinite(given).all() and (given >= 0).all() and (np.diff(given) >= 0).all()):
            raise ValueError(f"its {signal} quantiles are not finite, non-negative and sorted")
    return Forecast(
        forecast.targets, quantiles, {region: forecast.fits[region] for region in job.wanted if region in forecast.fits}
    )
