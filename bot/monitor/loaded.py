"""A monitor's settings and data turned into the plain values that a day is run with."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from epiboletim.bot.monitor.choices import Choices, own_source, require
from epiboletim.bot.monitor.fingerprints import disease_text, fingerprint
from epiboletim.bot.sources.dataset import Dataset
from epiboletim.bot.system.home import Home
from epiboletim.config.diseases import USUAL_DISEASE, DiseaseProfile, builtin_profiles
from epiboletim.config.settings import Monitor, PlaceSettings, Settings
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.details import Thresholds
from epiboletim.forecasting.data.panel import Panel, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.disease import AlertRule, ChannelRule, Delay, Disease
from epiboletim.forecasting.models import DEFAULT_MODELS, MODELS
from epiboletim.forecasting.outlook.answer_values import BedStock
from epiboletim.forecasting.outlook.values import Scenario
from epiboletim.forecasting.pipeline.members import Plan
from epiboletim.reports.bulletin import Publication, Wording

log = logging.getLogger(__name__)

USUAL_SCENARIOS = (Scenario("", -0.2), Scenario("", 0.2))  # with no name, a bulletin calls one by its change


class Places(Protocol):
    """A dataset's places, and which of them a name stands for."""

    @property
    def dataset(self) -> Dataset: ...

    def usual(self) -> set[str]: ...

    def named(self, names: Sequence[str], key: str) -> set[str]: ...


@dataclass(frozen=True)
class LoadedMonitor:
    """One monitor with its data in hand."""

    id: str
    settings: Monitor
    dataset: Dataset  # only the regions to forecast
    places: Mapping[str, PlaceSettings]  # by region id
    prerendered: frozenset[str]  # regions to render without waiting for a request
    followed: frozenset[str]  # those that the settings name, whatever this run was asked to render
    plan: Plan
    wording: Wording
    credits: tuple[Credit, ...]
    simulated: bool = False
    reference_faults: tuple[str, ...] = ()  # for the operator
    thresholds: Mapping[str, Thresholds] = field(default_factory=dict)  # InfoGripe's, by region id
    stocks: Mapping[str, Mapping[Signal, BedStock]] = field(default_factory=dict)  # likewise

    @property
    def regions(self) -> list[Region]:
        return list(map(self._described, self.dataset.regions))

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        if self.settings.scenarios is None:
            return USUAL_SCENARIOS
        return tuple(Scenario(own.name, own.contact_change, own.start) for own in self.settings.scenarios)

    def panel(self, date: dt.date) -> Panel | None:
        """What was known on `date`, with the operator's figures for each place."""
        panel = self.dataset.panel(date)
        if panel is None:
            return None
        reported = panel.reported.any(axis=1)
        if not reported.any():
            return None
        panel = panel if reported.all() else panel.select(np.flatnonzero(reported).tolist())
        return replace(panel, regions=tuple(map(self._described, panel.regions)), thresholds=self.thresholds)

    def publication(self, date: dt.date, after_the_fact: bool) -> Publication:
        title, credits = self.settings.title or self.wording.name, self.credits
        return Publication(
            self.id, title, date, self.wording, self.plan.disease, credits, 1, after_the_fact, self.simulated
        )

    def input_fingerprint(self, region: Region, series: str) -> str:
        """Changes when the region's data do, or a setting that moves its figures."""
        models = self.plan.by_region.get(region.id, self.settings.models)
        scenarios = [(own.name, own.contact_change, own.start) for own in self.settings.scenarios or ()]
        figures = (region.population, region.ward_capacity, region.icu_capacity)
        return fingerprint([series, *figures, models, scenarios, disease_text(self.plan.disease), *self._own_rules])

    @cached_property
    def _own_rules(self) -> list[object]:
        """Those that no built-in profile has, so that settings from before there were any keep their fingerprints."""
        builtin = [rule for own in map(disease_of, builtin_profiles().values()) for rule in (own.alert, own.channel)]
        return [rule for rule in (self.plan.disease.alert, self.plan.disease.channel) if rule not in builtin]

    def _described(self, region: Region) -> Region:
        if not region.population and region.kind in ("state", "country"):
            region = replace(region, population=self.dataset.register.populations.get(region.id))
        place = self.places.get(region.id)
        return replace(region, **place.model_dump(exclude={"models"}, exclude_none=True)) if place else region


def load_monitor(
    name: str, monitor: Monitor, settings: Settings, selection: Places, asked: Sequence[str] = ()
) -> LoadedMonitor:
    """`asked` names the regions to render in place of the configured ones. All are still forecast together."""
    key, dataset = f"monitors.{name}", selection.dataset
    configured = selection.named(monitor.regions, f"{key}.regions") or selection.usual()
    prerendered = selection.named(asked, "--region") or configured
    forecast = configured | prerendered | selection.named(monitor.on_request, f"{key}.on_request")
    places: dict[str, PlaceSettings] = {}
    for text, place in monitor.places.items():
        for region in selection.named([text], f"{key}.places"):
            # Two entries may name one place in two ways.
            places[region] = places.get(region, place).model_copy(update=place.model_dump(exclude_none=True))
    profile = settings.profiles[monitor.disease or dataset.disease or USUAL_DISEASE]
    plan = Plan(
        disease_of(profile),
        monitor.models or DEFAULT_MODELS,
        {region: place.models for region, place in places.items() if place.models},
        monitor.model_time_limit_seconds,
    )
    wording = Wording(**_shared_fields(profile, Wording))
    tables = [source.table for source in dataset.sources]
    if {table.credit.probable for table in tables if "new_cases" in table or "total_cases" in table} == {True}:
        wording = wording.of_probable_cases()
    return LoadedMonitor(
        name,
        monitor,
        dataset.restricted(forecast).of_disease(profile),
        places,
        frozenset(prerendered),
        frozenset(configured),
        plan,
        wording,
        dataset.credits,
    )


def suited(home: Home, settings: Settings, name: str, monitor: Monitor, choices: Choices, dataset: Dataset) -> Monitor:
    """Files given by hand may be of another kind than the configured sources, and must not borrow their wording."""
    implied, configured = dataset.disease, settings.monitors.get(name, monitor)
    foreign = any(own_source(home, configured, path) is None for path in choices.data)
    if not foreign or choices.disease or not implied or monitor.disease in (None, implied, *settings.diseases):
        return monitor
    log.warning("these files are %s data, not %s: that profile is used (--disease overrides)", implied, monitor.disease)
    return monitor.model_copy(update={"disease": implied, "title": None})


def disease_of(profile: DiseaseProfile) -> Disease:
    values = _shared_fields(profile, Disease)
    values |= {"alert": AlertRule(**values["alert"]), "channel": ChannelRule(**values["channel"])}
    values |= {name: Delay(**value) for name, value in values.items() if isinstance(value, dict)}
    return Disease(**values)


def check_models(settings: Settings) -> None:
    """Apart from the other checks on settings, because the list of models needs the numerical libraries."""
    for name, monitor in settings.monitors.items():
        lists = {"models": monitor.models} | {f"places.{key}.models": p.models for key, p in monitor.places.items()}
        for key, models in lists.items():
            require(f"monitors.{name}.{key}", models or (), MODELS)


def _shared_fields(profile: DiseaseProfile, kind: type[Disease] | type[Wording]) -> dict[str, Any]:
    return profile.model_dump(include={field.name for field in fields(kind)})
