"""The work behind `forecast` and `backtest`: from files to a forecast table on disk."""

import datetime as dt
import gzip
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.workers import open_workers
from epiboletim.config.diseases import USUAL_DISEASE
from epiboletim.config.settings import Settings
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.evaluation.scorecard import Line
from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE
from epiboletim.forecasting.forecast.targets import HORIZON
from epiboletim.forecasting.models import DEFAULT_MODELS, MODELS
from epiboletim.forecasting.models.levels import MAX_SILENCE, MIN_DAYS
from epiboletim.forecasting.pipeline.backtest import IssuedForecasts, backtest
from epiboletim.forecasting.pipeline.members import Plan
from epiboletim.reports.csv import csv_text

ALL = "all"
NEEDS = f"a forecast needs {MIN_DAYS} days of data, the last of them at most {MAX_SILENCE} days old"
MOST_NOTES = 20


@dataclass(frozen=True)
class Request:
    dataset: Dataset
    plan: Plan
    models: tuple[str, ...]  # those to write
    settings: Settings


def request(
    files: Sequence[Path],
    regions: Sequence[str],
    models: Sequence[str],
    members: Sequence[str],
    disease: str | None,
    settings: Settings,
    by_onset: bool = False,
    settled: bool = False,
) -> Request:
    _check("--model", models, (ENSEMBLE, ALL, *MODELS))
    _check("--member", members, tuple(MODELS))
    _check("--disease", [disease] if disease else [], tuple(settings.profiles))
    members = tuple(members or DEFAULT_MODELS)
    written = (ENSEMBLE, BASELINE, *members) if ALL in models else tuple(models or [ENSEMBLE])
    written = tuple(dict.fromkeys(written))
    if ENSEMBLE not in written:
        members = written
    elif strays := set(written) - {ENSEMBLE, BASELINE, *members}:
        raise EpiBoletimError(f"--model {min(strays)} is not in the ensemble: add --member {min(strays)}")
    dataset = read_files(files, ReadSettings(by_onset=by_onset, settled=settled))
    profile = settings.profiles[disease or dataset.disease or USUAL_DISEASE]
    if regions:
        dataset = dataset.restricted(dataset.resolve(text).id for text in regions)
    return Request(dataset.of_disease(profile), Plan(disease_of(profile), members), written, settings)


def _check(option: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise EpiBoletimError(f"{option}: there is no {name!r}; choose from {', '.join(known)}")


def write_forecasts(asked: Request, dates: Sequence[dt.date], out: Path) -> Iterator[IssuedForecasts]:
    """Yields each date's forecasts once they are written. `out` appears when all are, and only if there are any."""
    # Later dates get no forecast, and their panels would be mostly padding.
    possible = {date for date in dates if (date - asked.dataset.last_date).days <= MAX_SILENCE and date.year > 1}
    rows = 0
    with _writing(out) as write, open_workers(asked.settings) as workers:
        for issue in backtest(asked.dataset.panel, possible, asked.plan, ENSEMBLE in asked.models, workers):
            data, ids = issue.data, [region.id for region in issue.data.regions]
            for model in asked.models:
                table = forecast_table(model, data.reference_date, ids, issue.forecasts[model], data.weekly)
                if len(table):
                    write(csv_text(table, header=not rows).encode())
                    rows += len(table)
            yield issue
        if not rows:
            when = f"on {dates[0]}" if len(dates) == 1 else f"from {dates[0]} to {dates[-1]}"
            raise EpiBoletimError(
                f"no forecast from {', '.join(asked.models)} {when}: {NEEDS}, and some models need more. "
                f"The files end on {asked.dataset.last_date}."
            )


@contextmanager
def _writing(out: Path) -> Iterator[Callable[[bytes], object]]:
    if out.exists() and not out.is_file():  # a pipe or a device cannot be replaced
        with out.open("wb") as stream:
            yield stream.write
        return
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.partial")
    try:
        with partial.open("wb") as file:
            yield (lambda data: file.write(gzip.compress(data, 4, mtime=0))) if out.suffix == ".gz" else file.write
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)


def notes_on(issue: IssuedForecasts, models: Sequence[str]) -> list[str]:
    """For the operator: the recent faults in the data, and the regions that got no forecast."""
    data, notes = issue.data, []
    recent = [f for f in data.findings if (data.reference_date - (f.until or f.date or dt.date.max)).days < HORIZON]
    if len(recent) > MOST_NOTES:
        notes += [f"{kind.replace('_', ' ')}: {n} found" for kind, n in Counter(f.kind for f in recent).items()]
    else:
        notes += map(_in_words, recent)
    for model in models:
        given = issue.forecasts[model].quantiles.values()
        lacking = [r.id for row, r in enumerate(data.regions) if not any(values[row, 0, 0] >= 0 for values in given)]
        if lacking:
            more = f" and {len(lacking) - MOST_NOTES} more" if len(lacking) > MOST_NOTES else ""
            notes.append(f"no forecast from {model} for {', '.join(lacking[:MOST_NOTES])}{more}")
    return notes


def _in_words(found: Finding) -> str:
    days = " to ".join(str(day) for day in (found.date, found.until) if day)
    amount = "" if found.amount is None else f"{found.amount:,.0f}"
    estimate = "" if found.estimate is None else f"estimated {found.estimate:,.0f}"
    parts = (found.region, found.signal, days, amount, estimate, found.detail)
    return f"{found.kind.replace('_', ' ')}: {', '.join(filter(None, parts))}"


def score_table(lines: Sequence[Line]) -> str:
    names = ("wis", "log_wis", "spread", "over", "under", "cover50", "cover95")
    width = max(len(line.model) for line in lines)
    rows = [f"{'model':{width}}  {'target':10} {'horizon':>7} {'n':>7}" + "".join(f"{name:>9}" for name in names)]
    for line in lines:
        horizon = f"{line.week} wk" if line.week else "all"
        figures = "".join(f"{getattr(line, name):9.3f}" for name in names)
        rows.append(f"{line.model:{width}}  {line.signal:10} {horizon:>7} {line.n:7}{figures}")
    return "\n".join(rows)
