"""Brings each monitor of a run its data. What monitors share is fetched once, when the first one needs it."""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from epiboletim.bot.daily.outlines import Atlas, keep_outlines
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.monitor.geocodes import with_codes
from epiboletim.bot.monitor.loaded import LoadedMonitor, load_monitor, suited
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.places.register import Register
from epiboletim.bot.sources.download.sharing import SharedDownloads
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.sources.placing import placed
from epiboletim.bot.sources.reference.beds import RegisteredBeds, stocks_of
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.sources.uploads.record import in_doubt
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import add_towns, load_directory
from epiboletim.bot.store.uploads import standing_uploads
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Monitor, Settings
from epiboletim.forecasting.data.details import Thresholds

log = logging.getLogger(__name__)


class Fetcher:
    def __init__(self, home: Home, settings: Settings, choices: Choices, date: dt.date) -> None:
        self._home, self._settings, self._choices, self._date = home, settings, choices, date
        self._shared = SharedDownloads(home, settings.monitors)
        self._reference = Reference(home, settings)
        self._untold: list[str] = []  # the reference tables' faults: one monitor reports them for all

    @cached_property
    def _register(self) -> Register:
        reference = self._reference
        reference.refresh()
        register = reference.register
        self._untold = list(reference.faults.values())
        for fault in self._untold:
            log.warning("%s", fault)
        return register

    @cached_property
    def _thresholds(self) -> Mapping[str, Thresholds]:
        reference = Reference(self._home, self._settings)
        reference.refresh(["thresholds"])
        thresholds = reference.thresholds()
        for fault in reference.faults.values():
            log.warning("%s", fault)
            self._untold.append(fault)
        return thresholds

    @cached_property
    def _beds(self) -> Mapping[str, RegisteredBeds]:
        return self._reference.beds()

    def load(self, name: str, monitor: Monitor) -> LoadedMonitor:
        home, settings, register = self._home, self._settings, self._register
        late = monitor.disease is not None and settings.profiles[monitor.disease].late_reports.expected
        sources = [with_codes(source, register.gazetteer) for source in monitor.sources]
        with connect(home) as db:
            uploads = standing_uploads(db, name) if monitor.uploads else []
        if settings.operator.admins and in_doubt(uploads):
            monitor = monitor.model_copy(update={"review": True})
        when = settings.today(), self._date
        dataset = load_sources(
            home, name, sources, settings.fetch, *when, late_expected=late, shared=self._shared, uploads=uploads
        )
        for note in dataset.notes:
            log.warning("%s", note)
        with connect(home) as db:
            add_towns(db, register.towns.values())
            add_towns(db, dataset.regions)
            selection = Selection(placed(dataset, register), load_directory(db), name)
        monitor = suited(home, settings, name, monitor, self._choices, dataset)
        loaded = load_monitor(name, monitor, settings, selection, self._choices.regions)
        reference = Reference(home, settings)
        if version := reference.version("shapes"):
            with connect(home) as db:
                atlas = Atlas(version, reference.shapes, register.towns.values())
                keep_outlines(db, name, loaded.dataset.regions, atlas)
        for note in selection.passed_over:
            log.warning("%s", note)
        if (monitor.disease or dataset.disease) == "srag" and all(own.virus in (None, "SRAG") for own in sources):
            loaded = replace(loaded, thresholds=self._thresholds)
        loaded = replace(loaded, stocks=stocks_of(self._beds, loaded.regions, register))
        faults, self._untold = tuple(self._untold), []
        broken = (*dataset.broken, *selection.passed_over)
        return replace(loaded, dataset=replace(loaded.dataset, broken=broken), reference_faults=faults)
