"""What every monitor last said of a place, for the page that sets its diseases side by side."""

import sqlite3
from collections.abc import Iterable
from functools import cache, partial

from epiboletim.bot.store.batches import newest_batch
from epiboletim.bot.store.directory import load_aliases
from epiboletim.bot.store.editions import edition_dates, forecast_regions, stored_monitors
from epiboletim.bot.store.summaries import summary_of
from epiboletim.bot.system.home import Home
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.site.diseases import place_page
from epiboletim.reports.site.rendering import Files
from epiboletim.reports.site.values import DiseaseRow


class PlacePages:
    def __init__(self, db: sqlite3.Connection, home: Home, operator: Operator) -> None:
        self._db, self._home, self._operator = db, home, operator
        self.directory = load_aliases(db)
        # A monitor is retired by deleting its folder.
        self._monitors = [monitor for monitor in stored_monitors(db) if (home.archive / monitor).is_dir()]
        self._batch = cache(partial(newest_batch, db))

    def place_in(self, folder: str) -> str | None:
        """The place that `paths.region_folder` gives that name to, under any of its ids."""
        ids: Iterable[str] = [folder]
        if "~" in folder:  # a slug
            stored = (region.id for monitor in self._monitors for region in forecast_regions(self._db, monitor))
            ids = (id for own in stored for id in (own, self.directory.place_id(own)))
        return next((self.directory.place_id(id) for id in ids if paths.region_folder(id) == folder), None)

    def page(self, place_id: str, in_hand: tuple[Publication, Summary] | None = None) -> Files:
        """Nothing if no monitor has the place. `in_hand` is the edition that is being published."""
        rows = {monitor: row for monitor in self._monitors if (row := self._stored(monitor, place_id))}
        if in_hand:
            rows.setdefault(in_hand[0].monitor, self._row(*in_hand))
        return place_page(self._operator, place_id, list(rows.values())) if rows else {}

    def _stored(self, monitor: str, place_id: str) -> DiseaseRow | None:
        own = self.directory.own_id(monitor, place_id)
        if self.directory.place_id_in(monitor, own) != place_id or not (dates := edition_dates(self._db, monitor, own)):
            return None
        batch, summary = self._batch(monitor, dates[-1]), summary_of(self._db, monitor, dates[-1], own)
        return self._row(batch.publication, summary) if batch and summary else None

    def _row(self, publication: Publication, summary: Summary) -> DiseaseRow:
        folder = self._home.archive / paths.edition_path(publication.monitor, summary.region.id, publication.date)
        return DiseaseRow(publication, summary, folder.is_dir())
