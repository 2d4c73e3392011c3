"""From an upload's bytes to its preview, and to what would be kept of it. Nothing is written."""

import datetime as dt
import hashlib
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from epiboletim.bot.monitor.geocodes import with_codes
from epiboletim.bot.monitor.selection import Selection
from epiboletim.bot.places.register import Register
from epiboletim.bot.sources.download.carrying import first_day
from epiboletim.bot.sources.download.kept import counts_of, is_private, read_back, record_of
from epiboletim.bot.sources.download.shelf import gzipped
from epiboletim.bot.sources.formats import spreadsheet
from epiboletim.bot.sources.formats.office.captions import diseases_in
from epiboletim.bot.sources.formats.office.places import UNNAMED
from epiboletim.bot.sources.formats.tabnet import export as tabnet
from epiboletim.bot.sources.loading import dataset_of, held_sources
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.placing import described
from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.sources.tables.source import Source
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.uploads.record import Upload, by_series
from epiboletim.bot.sources.uploads.series import carried_until, continues, uploaded_sources
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.directory import Directory, load_directory
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark, as_data
from epiboletim.bot.uploads import comparing
from epiboletim.bot.uploads.doubts import doubts_of
from epiboletim.bot.uploads.preview import Preview, Question, Task, Understood
from epiboletim.bot.uploads.questions import COLUMN, cause_of, question, questions_about
from epiboletim.bot.uploads.settling import Reading, Settler
from epiboletim.forecasting.data.panel import COUNTS, Panel

MOST_COLUMNS = 24  # to offer a meaning for
OF_A_LIST = ("residents", "date_order", "repeats")
OF_A_SHEET = ("dating", "place", "year", "date_order", "dash", "week_dates", "repeats", "signals", "decimal_mark")


def examine(task: Task, content: bytes) -> tuple[Preview, bytes]:
    return _Examination(task, Part(task.name, io.BytesIO(content))).outcome()


class _Examination:
    def __init__(self, task: Task, file: Part) -> None:
        self.task, self.file, self.settings, self.today = task, file, task.settings, task.settings.today()
        self.folder = task.home.uploads / (task.monitor or "")
        self.register: Register = Reference(task.home, task.settings).register
        answers = {key: value for key, value in (task.answers or {}).items() if value}
        self.settler = Settler(task, file, {}, self.register.gazetteer, answers)

    def outcome(self) -> tuple[Preview, bytes]:
        try:
            uploaded = uploaded_sources(self.folder, self.task.uploads, self.settings.fetch, self.today)
            self.settler.held = {series: source.table for series, source in uploaded.items()}
            return self._previewed(self._settled(), list(uploaded.values()))
        except EpiBoletimError as error:
            asked = [self._as_asked(one) for one in questions_about(str(error))]
            if cause_of(str(error))[0] == "other_disease" and self.task.monitor is None:
                asked = [self._question("disease")]
            return self._preview(asked, (), refusal=as_data(str(error))), b""

    def _settled(self) -> Reading:
        """With earlier files' answers to what the readers do not insist on."""
        settler = self.settler
        reading = settler.read()
        if [key for key in self._open_keys(reading, wishes=True) if settler.recall(key)]:
            reading = settler.read()
        if self.task.monitor is None and not settler.disease and (guess := self._disease_in(reading)):
            settler.answers["disease"] = guess
        return reading

    def _open_keys(self, reading: Reading, wishes: bool = False) -> Iterator[str]:
        table, answers = reading.table, self.settler.answers
        if UNNAMED in table.regions:
            yield "place"
        is_dated = table.by_onset or table.settled or "dating" in answers or not set(table.signals) & set(COUNTS)
        if table.credit.name == spreadsheet.CREDIT.name and not is_dated:
            yield "dating"
        codes = {cause_of(note)[0] for note in table.notes}
        yield from (key for code, key in (("dash_missing", "dash"), ("read_as_cases", "signals")) if code in codes)
        if wishes:
            yield from (key for code, key in (("week_edge", "week_dates"), ("visitors", "residents")) if code in codes)
        elif self.task.monitor is None and "disease" not in answers:
            yield "disease"

    def _disease_in(self, reading: Reading) -> str | None:
        named = reading.table.disease or min(self._named(reading), default=None)
        return named if named in self.settings.profiles and len(self._named(reading)) < 2 else reading.table.disease

    def _named(self, reading: Reading) -> frozenset[str]:
        """The diseases in the file's name and titles."""
        lines = [line for sheet, *_ in reading.trail for line in (sheet.tab, *sheet.captions)]
        return diseases_in(" ".join([self.file.name, *lines]))

    def _previewed(self, reading: Reading, uploaded: list[Source]) -> tuple[Preview, bytes]:
        settler, limits = self.settler, self.settings.fetch
        upload, table, kept = self._release(reading)
        configured = self._configured()
        sources = uploaded_sources(self.folder, [*self.task.uploads, upload], limits, self.today, {upload.file: table})
        own = self._panel([Source(settler.present(table))])
        held = self._panel([*uploaded, *configured]) if uploaded or configured else None
        after = self._panel([*sources.values(), *configured]) if held else own
        understood = self._understood(reading, upload, own, held, after)
        if settler.wrong_total and not any(doubt.cell and doubt.cell.column for doubt in understood.doubts):
            del settler.answers["ignore_totals"]
            raise settler.wrong_total
        keys = list(self._open_keys(reading))
        if not comparing.resembles(own, held):  # it may be another year's, or another town's
            keys += [key for key in ("year", "place") if key in settler.recalled]
        upload = upload.model_copy(update={"doubted": bool(understood.doubts), "answers": dict(settler.answers)})
        notes = [*settler.present(reading.table).notes, *self._remarks(reading, understood.last)]
        preview = self._preview(
            list(map(self._question, keys)),
            self._adjustable(reading),
            notes=tuple(as_data(note) for note in notes if cause_of(note)[0] != "unnamed_place"),
            understood=understood,
            upload=None if keys or understood.is_repeat else upload,
        )
        return preview, gzipped(kept) if preview.upload else b""

    def _release(self, reading: Reading) -> tuple[Upload, Table, Part]:
        """The upload, its table as a run will read it, and the file to keep."""
        table, kept, held = reading.table, self.file, self.settler.held
        record = record_of(self.settler.present(table), self.today)
        if is_private(table):
            kept = counts_of(self.file.name, table)
            table = read_back(kept, record.file, reading.settings, self.settings.fetch)
        present, told = self.settler.present(table), self.settler.answers.get("series")
        following = sorted((n for n in held if continues(held[n], present)), key=lambda n: -held[n].last_day)
        series = None if told == "apart" else next(iter(following or (held if told else ())), None)
        # One file gives other counts under other answers.
        tag = hashlib.sha256(reading.settings.model_dump_json().encode()).hexdigest()[:6]
        upload = Upload(
            **record.model_dump(exclude={"file", "carried_until"}),
            file=f"{tag}-{record.file}",
            name=self.file.name,
            series=series or max(held, default=0) + 1,
            first_date=dt.date.fromordinal(first_day(present)),
            carried_until=carried_until(held[series], present) if series else None,
            reading=reading.settings,
        )
        return upload, table, kept

    def _configured(self) -> list[Source]:
        if (name := self.task.monitor) is None:
            return []
        sources = [with_codes(one, self.register.gazetteer) for one in self.settings.monitors[name].sources]
        return held_sources(self.task.home, name, sources, self.settings.fetch, self.today)

    def _panel(self, sources: Sequence[Source]) -> Panel:
        dataset = described(dataset_of([replace(source, since=0) for source in sources]), self.register)
        if self.task.monitor:  # as a run does, or a town by its name and by its code would be two places
            dataset = Selection(dataset, self._directory, self.task.monitor).dataset
        if profile := self.settings.profiles.get(self.settler.disease or ""):
            dataset = dataset.of_disease(profile)
        if (panel := dataset.panel(min(self.today, dataset.last_date + dt.timedelta(days=7)))) is None:
            raise EpiBoletimError(Remark("no_whole_week", "The file does not yet hold a whole week."))
        return panel

    @cached_property
    def _directory(self) -> Directory:
        with connect(self.task.home) as db:
            return load_directory(db)

    def _lacking(self, own: Panel, held: Panel | None) -> list[str]:
        if (name := self.task.monitor) is None:
            return []
        chosen = self.settings.monitors[name].regions
        if held is None:
            is_other = self.settings.monitors[name].is_emptied and not own.rows.keys() & chosen
            labels = {region.id: region.label for region in self._directory.filed.get(name, {}).values()}
            return [labels.get(id, id) for id in chosen] if is_other else []
        followed = [region for region in held.regions if region.id in chosen or region.label in chosen] or held.regions
        return [] if any(region.id in own.rows for region in followed) else [region.label for region in followed[:3]]

    def _understood(self, reading: Reading, upload: Upload, own: Panel, held: Panel | None, after: Panel) -> Understood:
        columns, signal = np.flatnonzero(own.reported.any(axis=0)), comparing.leading(own)
        weekly = len({own.date_of(n).weekday() for n in np.flatnonzero(after.reported.any(axis=0))[-4:]}) == 1
        doubts, doubted = doubts_of(own, after, held, weekly, reading.trail)
        before = by_series(self.task.uploads).get(upload.series, [])[-1:]
        current = [series[-1] for series in by_series(self.task.uploads).values()]
        states = [region.id for region in own.regions if region.kind == "state"]
        overall = {one: comparing.overall(values, own) for one, values in own.values.items()}
        last = own.date_of(columns[-1])
        return Understood(
            source=reading.table.credit.name,
            of_patients=is_private(reading.table),
            by_onset=own.by_onset,
            weekly=weekly,
            first=own.date_of(columns[0]),
            last=last,
            signal=signal,
            totals={one: float(comparing.totals_of(values, one)) for one, values in overall.items()},
            places=comparing.places_of(own),
            usual=[*(["BR"] if "BR" in own.rows else []), *states] if states else list(own.rows),
            bars=comparing.bars_of(own, held, doubts),
            doubts=doubts,
            doubted=doubted,
            changes=comparing.changes_of(held, after, signal) if held else None,
            follows=before[0].name if before else None,
            lacking=self._lacking(own, held),
            is_repeat=any((one.digest, one.reading) == (upload.digest, upload.reading) for one in current),
            is_older=any(one.first_date <= last < one.last_date - dt.timedelta(days=6) for one in current),
        )

    def _remarks(self, reading: Reading, last: dt.date) -> Iterator[Remark]:
        if 0 < reading.table.last_day - last.toordinal() <= 7:
            yield Remark("week_under_way", "The last week is not over, and is left out until it is.")
        named, disease = self._named(reading), self.settler.disease or ""
        if named and not reading.table.disease and not named & diseases_in(disease) and diseases_in(disease):
            yield Remark("names_other_disease", "The file's name or title says {found}.", found=min(named))

    def _adjustable(self, reading: Reading) -> list[str]:
        table, keys = reading.table, ["series"] if self.task.uploads else []
        if "entered" in table:
            return [*OF_A_LIST, *keys]
        if table.credit.name != spreadsheet.CREDIT.name:
            return [*(("place", "year", "dating") if table.credit.name == tabnet.CREDIT.name else ("place",)), *keys]
        titles = list(dict.fromkeys(title for sheet, *_ in reading.trail for title in sheet.header if title))
        keys += ["sheet"] if any(sheet.has_siblings for sheet, *_ in reading.trail) else []
        return [*OF_A_SHEET, *keys, *(COLUMN + title for title in titles if len(titles) <= MOST_COLUMNS)]

    def _as_asked(self, asked: Question) -> Question:
        if asked.key == "virus" and self.task.monitor is None and not self.settler.disease:
            return question("disease", ["dengue", "chikungunya"])
        return asked

    def _question(self, key: str) -> Question:
        return question(key, list(self.settings.profiles) if key == "disease" else ())

    def _preview(self, asked: Sequence[Question], adjustable: Sequence[str], **more: object) -> Preview:
        answers = self.settler.answers
        others = [key for key in dict.fromkeys([*adjustable, *answers]) if key not in {one.key for one in asked}]
        common = {"answers": answers, "recalled": self.settler.recalled, "questions": asked}
        return Preview.model_validate(common | {"adjustable": list(map(self._question, others))} | more)
