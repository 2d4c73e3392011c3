"""e-SUS Notifica's influenza-like illness, of which confirmed COVID-19 is counted: the public files, and an export."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.format import Format
from epiboletim.bot.sources.formats.lists.columns import Columns, has, number_in
from epiboletim.bot.sources.formats.lists.counting import counted
from epiboletim.bot.sources.formats.lists.patients import Patients, Places, ages_in_years, event, named_town, residence
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit(
    "e-SUS Notifica",
    "Ministério da Saúde",
    address="https://dadosabertos.saude.gov.br/",
    note="Síndrome gripal com COVID-19 confirmada, contada na data dos primeiros sintomas. Não inclui a SRAG.",
)
CLASS, OUTCOME, DELETED, AGE = "classificacaoFinal", "evolucaoCaso", "excluido", "idade"
RESULT = re.compile("(codigo)?resultado(?!.*(sorologic|anticorpo))")  # antibodies may be of an old infection
POSITIVE = "positivo|reagente|detectavel|10?$"


@dataclass(frozen=True)
class Layout:
    onset: str
    notified: str
    closed: str
    born: str
    home: tuple[str, str, str]  # the town's code, its name and the state
    notifier: tuple[str, str, str]

    def matches(self, sheet: Sheet) -> bool:
        """An office's own sheet may have such dates too, but not the system's other columns."""
        is_placed = has(sheet, self.home[0]) or has(sheet, *self.home[1:])
        is_own = any(has(sheet, title) for title in (CLASS, OUTCOME, "resultadoTeste", "codigoResultadoTeste1"))
        return has(sheet, self.onset, self.notified) and is_placed and is_own

    def read(self, sheet: Sheet) -> Table:
        if sheet.settings.virus not in (None, "SARS2"):
            raise EpiBoletimError(
                Remark(
                    "other_virus",
                    "{file}: e-SUS Notifica confirms only COVID-19, so `virus` can be SARS2.",
                    file=sheet.name,
                )
            )
        return counted(sheet, self._patients(sheet))

    def _patients(self, sheet: Sheet) -> Patients:
        tests = [title for title in sheet.header if RESULT.match(fold(title))]
        others = (*self.home, *self.notifier, CLASS, OUTCOME, DELETED, AGE, *tests)
        columns = Columns.of(sheet, (self.onset, self.notified, self.closed, self.born), others)
        onset, towns = columns.days(self.onset), dict[tuple[str, str | None], Region]()
        died = event(columns.matching(OUTCOME, "obito"), columns.days(self.closed))
        return Patients(
            credit=CREDIT,
            disease="covid-19",
            onset=onset,
            entry=np.zeros_like(onset),
            home=_places(columns, self.home, towns),
            notifier=_places(columns, self.notifier, towns) if any(c in columns for c in self.notifier[:2]) else None,
            counted=_confirmed(columns, tests),
            notified_at_home=True,
            notified=columns.days(self.notified),
            ages=ages_in_years(self._years(columns, onset)),
            events={"new_deaths": died} if OUTCOME in columns else {},
            deaths_dated=self.closed in columns,
        )

    def _years(self, columns: Columns, onset: Ints) -> Ints:
        given = columns.each(AGE, lambda text: -1 if (years := number_in(text)) is None else years, np.int32)
        born = columns.days(self.born)
        return np.where((given < 0) & (born > 0), ((onset - born) // 365.25).astype(np.int32), given)


def _confirmed(columns: Columns, tests: Sequence[str]) -> Bools:
    """Most notifications are never closed, so a positive test stands for the class that they lack."""
    positive = np.any([columns.matching(test, POSITIVE) for test in tests], axis=0)
    closed_otherwise = columns.matching(CLASS, "descartad|sindromegripal")
    withdrawn = columns.matching(OUTCOME, "cancelad") | columns.matching(DELETED, "true|sim|verdadeiro|1$")
    return np.asarray((columns.matching(CLASS, "confirma") | (positive & ~closed_otherwise)) & ~withdrawn)


def _places(columns: Columns, titles: Sequence[str], towns: dict[tuple[str, str | None], Region]) -> Places:
    """`towns` gives each name one id, however it is spelt, and its code if any row has that."""

    def coded(code: str, name: str, state: str) -> Region:
        region = residence(code, name, state, "")
        if region.kind == "municipality":
            towns.setdefault((fold(region.name), region.parent), region)
        return region

    def named(code: str, name: str, state: str) -> Region:
        if (region := coded(code, name, state)).kind == "municipality":
            return region
        town = named_town(name, state)
        if town.kind != "municipality":
            return region
        key = fold(town.name), town.parent
        return towns.get(key, town if town.id.isdigit() else region) if has_codes else towns.setdefault(key, town)

    if has_codes := titles[0] in columns:
        columns.cells.places(titles, coded)
    return Places(*columns.cells.places(titles, named))


_PUBLIC = Layout(
    "dataInicioSintomas",
    "dataNotificacao",
    "dataEncerramento",
    "dataNascimento",
    ("municipioIBGE", "municipio", "estado"),
    ("municipioNotificacaoIBGE", "municipioNotificacao", "estadoNotificacao"),
)
_EXPORT = Layout(
    "Data do início dos sintomas",
    "Data da Notificação",
    "Data de encerramento",
    "Data de Nascimento",
    ("municipioIBGE", "Município de Residência", "Estado de Residência"),
    ("municipioNotificacaoIBGE", "Município da Notificação", "Estado da Notificação"),
)
PUBLIC, EXPORT = (Format(layout.matches, layout.read) for layout in (_PUBLIC, _EXPORT))
