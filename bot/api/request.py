"""From data and options to a monitor that is ready to forecast, as `run` would have it. Nothing is fetched or kept."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, ValidationError, field_validator

from epiboletim.bot.monitor.choices import Choices, chosen_monitors, require
from epiboletim.bot.monitor.geocodes import with_coded_residents
from epiboletim.bot.monitor.loaded import LoadedMonitor, check_models, load_monitor, suited
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.placing import described, placed
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.store.directory import Directory
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import HOME_VARIABLE, USUAL_HOME, Home
from epiboletim.bot.system.settings import settings_of
from epiboletim.config.settings import Monitor, Names, Settings
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import BASELINE, ENSEMBLE
from epiboletim.forecasting.forecast.targets import HORIZON, MOST_WEEKS
from epiboletim.forecasting.models import MODELS

Data = pd.DataFrame | str | os.PathLike[str]
ALL = "all"


class Options(ReadSettings):
    """The commands' options, as keywords."""

    region: Names = ()
    monitor: str | None = None
    home: Path | None = None
    disease: str | None = None
    model: Names = ()
    member: Names = ()
    back: int = Field(0, ge=0, le=520, strict=True)
    weeks: int = Field(0, ge=0, le=MOST_WEEKS, strict=True)
    season: bool = False
    workers: int | None = Field(None, gt=0, le=256)

    @field_validator("signals", "region", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [str(one) for one in (value if pd.api.types.is_list_like(value) else [value])]


@dataclass(frozen=True)
class Request:
    settings: Settings
    monitor: LoadedMonitor
    models: tuple[str, ...]  # those to give
    weeks: int = 0
    season: bool = False


def options_of(given: Mapping[str, Any]) -> Options:
    try:
        return Options(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        require("the options", [name], Options.model_fields)
        raise EpiBoletimError(f"--{name.replace('_', '-')}: {problem['msg'].removeprefix('Value error, ')}") from None


def open_data(data: Data | Sequence[Data], options: Options, sums: bool) -> tuple[Settings, str, Monitor, Dataset]:
    """With no `monitor`, the monitors in the settings play no part. `sums`: health regions may be asked for."""
    files = [_checked(one) for one in (data if isinstance(data, list | tuple) else [data])]
    if not files:
        raise EpiBoletimError("give at least one file or table")
    home = Home((options.home or Path(os.environ.get(HOME_VARIABLE) or USUAL_HOME)).absolute())
    settings = settings_of(home)
    settings = settings.model_copy(update={} if options.monitor else {"monitors": {}})
    if options.workers:
        settings = settings.model_copy(update={"workers": options.workers, "cluster": None})
    reading = options.model_dump(include=set(ReadSettings.model_fields), exclude_defaults=True)
    paths = [file for file in files if isinstance(file, Path)]
    choices = Choices([options.monitor] if options.monitor else [], paths, disease=options.disease, reading=reading)
    # A table has no path, so it is given one that no source has.
    ((name, monitor),) = chosen_monitors(home, settings, replace(choices, data=paths or [Path(os.devnull)])).items()
    for_tables = ReadSettings(**_shared_by(settings.monitors.get(name, Monitor())) | reading)
    sources = iter(monitor.sources)
    own = [next(sources) if isinstance(file, Path) else for_tables for file in files]
    reference = Reference(home, settings)
    own = [with_coded_residents(one, reference.register.gazetteer) if one.residents else one for one in own]
    dataset = _with_reference(read_files(files, *own, limits=settings.fetch), reference, sums)
    return settings, name, suited(home, settings, name, monitor, choices, dataset), dataset


def request(data: Data | Sequence[Data], options: Options, also: Sequence[str] = ()) -> Request:
    """`also` names regions to have beside the usual ones."""
    require("--model", options.model, (ENSEMBLE, ALL, *MODELS))
    require("--member", options.member, MODELS)
    settings, name, configured, dataset = open_data(data, options, bool(options.monitor or options.region or also))
    check_models(settings)
    places = Selection(dataset, Directory(dataset.register.gazetteer), name) if options.monitor else _AsGiven(dataset)
    configured = configured.model_copy(update={"on_request": (*configured.on_request, *places.named(also, "--region"))})
    monitor = load_monitor(name, configured, settings, places, options.region)
    if options.region:
        monitor = replace(monitor, dataset=monitor.dataset.restricted(monitor.prerendered))
    plan = replace(monitor.plan, models=options.member, by_region={}) if options.member else monitor.plan
    members = [model for region in monitor.dataset.regions for model in plan.models_of(region.id)]
    models = tuple(dict.fromkeys((ENSEMBLE, *members) if ALL in options.model else options.model or [ENSEMBLE]))
    if ENSEMBLE not in models:
        plan = replace(plan, models=models, by_region={})
    elif strays := set(models) - {ENSEMBLE, BASELINE, *members}:
        raise EpiBoletimError(f"--model {min(strays)} is not in the ensemble: add --member {min(strays)}")
    if options.season or 7 * options.weeks > HORIZON:
        _check_seasonal("--season" if options.season else f"--weeks {options.weeks}", plan.disease, models)
    return Request(
        settings, replace(monitor, plan=replace(plan, back=options.back)), models, options.weeks, options.season
    )


def _check_seasonal(option: str, disease: Disease, models: Sequence[str]) -> None:
    if not disease.season_start:
        raise EpiBoletimError(
            f"{option} needs a disease with a season, and this profile has none: choose one with --disease, such as "
            "dengue or srag, or give the profile a `season_start`"
        )
    if ENSEMBLE not in models:
        raise EpiBoletimError(f"{option}: only the ensemble looks that far ahead, so add --model {ENSEMBLE}")


def _with_reference(dataset: Dataset, reference: Reference, sums: bool) -> Dataset:
    if not any(region.state for region in dataset.regions):
        return dataset
    register, first = reference.register, dataset.sources[0]
    noted = replace(first, table=first.table.noting(*reference.faults.values()))
    return (placed if sums else described)(replace(dataset, sources=(noted, *dataset.sources[1:])), register)


def _checked(data: object) -> Path | pd.DataFrame:
    if isinstance(data, str | os.PathLike):
        return Path(data)
    if not isinstance(data, pd.DataFrame):
        raise EpiBoletimError(f"the data must be a DataFrame or the path of a file, not {type(data).__name__}")
    return data


def _shared_by(monitor: Monitor) -> dict[str, Any]:
    """What all of a monitor's sources say of their figures, as opposed to their files' layout."""
    said = [one.model_dump(include={"signals", "by_onset", "settled", "incomplete_weeks"}) for one in monitor.sources]
    return {key: value for key, value in said[0].items() if all(one[key] == value for one in said)} if said else {}


@dataclass(frozen=True)
class _AsGiven:
    """Every place, under the id that `read` prints."""

    dataset: Dataset

    def usual(self) -> set[str]:
        return {region.id for region in self.dataset.regions} - self.dataset.added

    def named(self, names: Sequence[str], key: str) -> set[str]:
        return {id for name in names for id in self.dataset.chooser.meant(name)}
