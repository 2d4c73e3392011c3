"""Reads an upload with the answers given now and those given for earlier files, and finds what is still open."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from epiboletim.bot.monitor.geocodes import with_coded_residents
from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.sources.checking import Trail
from epiboletim.bot.sources.download.checks import without_future
from epiboletim.bot.sources.download.kept import table_to_keep
from epiboletim.bot.sources.formats.srag import VIRUSES
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.sources.uploads.series import continues
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.bot.uploads.preview import Task
from epiboletim.bot.uploads.questions import SAME_FILE_ONLY, cause_of, questions_about, reading_of
from epiboletim.config.diseases import builtin_profiles
from epiboletim.config.sources import ReadSettings, Virus

VIRUS_OF: dict[str, Virus] = {"dengue": "DENV", "chikungunya": "CHIKV"}
VIRUS_OF |= {profile: virus for virus, (profile, _) in reversed(VIRUSES.items())}
MOST_TRIES = 3  # of earlier files' answers


@dataclass(frozen=True)
class Reading:
    settings: ReadSettings
    table: Table
    trail: Trail


@dataclass
class Settler:
    task: Task
    file: Part
    held: Mapping[int, Table]  # by series
    gazetteer: Gazetteer
    answers: dict[str, str]
    recalled: list[str] = field(default_factory=list)
    wrong_total: EpiBoletimError | None = None  # passed over, in the hope of finding the figure that is to blame

    @property
    def disease(self) -> str | None:
        if self.task.monitor is None:
            return self.answers.get("disease")
        implied = next((table.disease for table in self.held.values() if table.disease), None)
        return self.task.settings.monitors[self.task.monitor].disease or implied

    def read(self) -> Reading:
        """Raises what no answer, given or recalled, settles."""
        if self.task.answers is None and (reading := self._as_last_time()):
            return reading
        while True:
            try:
                return self._of_the_disease(self.answers)
            except EpiBoletimError as error:
                if cause_of(str(error))[0] == "wrong_total" and "ignore_totals" not in self.answers:
                    self.answers["ignore_totals"], self.wrong_total = "yes", error
                elif not [asked for asked in questions_about(str(error)) if self.recall(asked.key)]:
                    raise

    def recall(self, key: str) -> bool:
        """Takes the newest answer to a question that has none, unless the admin has just left it blank."""
        if key in self.answers or key in (self.task.answers or {}) or key in SAME_FILE_ONLY:
            return False
        for upload in reversed(self.task.uploads):
            if key in upload.answers:
                self.answers[key] = upload.answers[key]
                self.recalled.append(key)
                return True
        return False

    def _as_last_time(self) -> Reading | None:
        """All of a file's answers hold for its next release, even those that nothing asks for. For no other file do."""
        last = {upload.series: upload.answers for upload in self.task.uploads}
        for series, table in list(self.held.items())[:MOST_TRIES]:
            if answers := {key: value for key, value in last[series].items() if key not in SAME_FILE_ONLY}:
                with suppress(EpiBoletimError):
                    reading = self._of_the_disease(answers)
                    if continues(table, self.present(reading.table)):
                        self.answers, self.recalled = answers, list(answers)
                        return reading
        return None

    def present(self, table: Table) -> Table:
        return without_future(self.file.name, table, self.task.settings.today())[0]

    def _of_the_disease(self, answers: Mapping[str, str]) -> Reading:
        """Where a file holds several diseases, the monitor's is read."""
        settings = with_coded_residents(reading_of(answers), self.gazetteer)
        disease, virus = self.disease, VIRUS_OF.get(self.disease or "")
        try:
            reading = self._read(settings)
        except EpiBoletimError as error:
            if virus in ("DENV", "CHIKV") and cause_of(str(error))[0] in ("sinan_disease", "sinan_diseases"):
                return self._read(settings.model_copy(update={"virus": virus}))
            raise
        if disease not in builtin_profiles() or _fits(reading.table, disease):
            return reading
        with suppress(EpiBoletimError):
            if virus and _fits((other := self._read(settings.model_copy(update={"virus": virus}))).table, disease):
                return other
        found = reading.table.disease or min(reading.table.named_diseases)
        sentence = "The file is of {found}, and the monitor of {wanted}."
        raise EpiBoletimError(Remark("other_disease", sentence, found=found, wanted=disease))

    def _read(self, settings: ReadSettings) -> Reading:
        trail: Trail = []
        table = table_to_keep(self.file, settings, self.task.settings.fetch, trail)
        self.present(table)
        return Reading(settings, table, trail)


def _fits(table: Table, disease: str) -> bool:
    if table.named_diseases:
        return disease.removesuffix("-srag") in table.named_diseases or "zika" in table.named_diseases
    return table.disease in (None, disease)
