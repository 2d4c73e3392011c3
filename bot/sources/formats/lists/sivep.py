"""SIVEP-Gripe's list of severe respiratory cases (SRAG), with codes or with their labels."""

import numpy as np

from epiboletim.bot.sources.formats.format import Format
from epiboletim.bot.sources.formats.lists.columns import YES_OR_NO, Columns, Labels, has, number_in
from epiboletim.bot.sources.formats.lists.counting import counted
from epiboletim.bot.sources.formats.lists.patients import (
    Ages,
    Patients,
    Places,
    ages_in_bands,
    ages_in_years,
    event,
    residence,
)
from epiboletim.bot.sources.formats.srag import VIRUSES, chosen_virus, described
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.details import Detail

CREDIT = Credit("SIVEP-Gripe", "Ministério da Saúde", address="https://dadosabertos.saude.gov.br/")
CLASSES: Labels = {
    "(srag)?(por)?influenza": 1,
    "(srag)?(por)?outros?virus": 2,
    "(srag)?(por)?outros?agente": 3,
    "(srag)?naoespecificad": 4,
    "(srag)?(por)?(covid|sarscov)": 5,
    "ign|eminvestigacao": 9,
}
OUTCOMES: Labels = {"cura|alta|recuperad": 1, "obito(por)?outra": 3, "obito": 2, "ign|internad": 9}
FLU_TYPES: Labels = {"(influenza|flu)?a": 1, "(influenza|flu)?b": 2}
AGE_UNITS: Labels = {"dia": 1, "mes": 2, "ano": 3}
INFLUENZA, COVID, DEATH = 1, 5, 2
OUTCOME_DATES = ("DT_EVOLUCA", "DT_ENCERRA")
PLACE = ("CO_MUN_RES", "ID_MN_RESI", "SG_UF", "SG_UF_NOT")
FLU_TESTS = ("TP_FLU_PCR", "TP_FLU_AN")
TESTS = {
    "VSR": ("PCR_VSR", "AN_VSR"),
    "RINO": ("PCR_RINO",),
    "METAP": ("PCR_METAP",),
    "ADNO": ("PCR_ADENO", "AN_ADENO"),
}
OTHERS = ("CLASSI_FIN", "EVOLUCAO", "UTI", "CO_MUN_NOT", "NU_IDADE_N", "TP_IDADE", "fx_etaria")


def read(sheet: Sheet) -> Table:
    return described(counted(sheet, _patients(sheet)), chosen_virus(sheet, "SRAG"))


def _patients(sheet: Sheet) -> Patients:
    tests = [test for names in (FLU_TESTS, *TESTS.values()) for test in names]
    columns = Columns.of(sheet, ("DT_SIN_PRI", "DT_DIGITA", "DT_INTERNA", *OUTCOME_DATES), (*PLACE, *OTHERS, *tests))
    viruses, virus = _viruses(columns), chosen_virus(sheet, "SRAG")
    if virus not in viruses:
        known = ", ".join(name for name in viruses if name in VIRUSES)
        raise EpiBoletimError(
            Remark(
                "other_virus",
                "{file}: with the columns that it has, `virus` can be {known}.",
                file=sheet.name,
                known=known,
            )
        )
    events = {}
    if "EVOLUCAO" in columns:
        died = columns.coded("EVOLUCAO", OUTCOMES) == DEATH
        events["new_deaths"] = event(died, *map(columns.days, OUTCOME_DATES))
    if "DT_INTERNA" in columns:
        day = columns.days("DT_INTERNA")
        events["new_admissions"] = event(day > 0)._replace(day=day[day > 0])
    marks = {Detail("virus", v.lower(), "cases").column: own for v, own in viruses.items() if v not in ("SRAG", "FLU")}
    if "UTI" in columns:
        marks[Detail("severity", "icu", "cases").column] = viruses[virus] & (columns.coded("UTI", YES_OR_NO) == 1)
    notifier = columns.cells.places(["CO_MUN_NOT"], lambda code: residence(code, "", "", ""))
    return Patients(
        credit=CREDIT,
        disease="srag",
        onset=columns.days("DT_SIN_PRI"),
        entry=columns.days("DT_DIGITA"),
        home=Places(*columns.cells.places(PLACE, residence)),
        notifier=Places(*notifier) if "CO_MUN_NOT" in columns else None,
        counted=viruses[virus],
        notified_at_home=False,
        ages=_ages(columns),
        marks=marks,
        events=events,
        deaths_dated=any(column in columns for column in OUTCOME_DATES),
    )


def _viruses(columns: Columns) -> dict[str, Bools]:
    """The patients of each virus that the list can tell: by the final class, or else by a positive test."""
    viruses = {"SRAG": np.ones(len(columns), dtype=bool)}
    if "CLASSI_FIN" in columns:
        classes = columns.coded("CLASSI_FIN", CLASSES)
        viruses |= {"SARS2": classes == COVID, "FLU": classes == INFLUENZA}
        untyped = viruses["FLU"]
        if kinds := [columns.coded(test, FLU_TYPES) for test in FLU_TESTS if test in columns]:
            kind = np.where(kinds[0] > 0, kinds[0], kinds[-1])
            viruses |= {"FLU_A": viruses["FLU"] & (kind == 1), "FLU_B": viruses["FLU"] & (kind == 2)}
            untyped = untyped & ~viruses["FLU_A"] & ~viruses["FLU_B"]
        viruses["FLU_UNTYPED"] = untyped
    for virus, tests in TESTS.items():
        if results := [columns.coded(test, YES_OR_NO) == 1 for test in tests if test in columns]:
            viruses[virus] = np.any(results, axis=0)
    return viruses


def _ages(columns: Columns) -> Ages | None:
    if "NU_IDADE_N" not in columns or "TP_IDADE" not in columns:  # without its unit, 8 may be a baby's months
        return ages_in_bands(columns, "fx_etaria")
    number = columns.each("NU_IDADE_N", lambda text: -1 if (n := number_in(text)) is None else n, np.int32)
    unit = columns.coded("TP_IDADE", AGE_UNITS)
    return ages_in_years(np.select([unit == 1, unit == 2, unit == 3], [number // 365, number // 12, number], -1))


FORMAT = Format(lambda sheet: has(sheet, "DT_SIN_PRI", "DT_DIGITA", "CO_MUN_RES"), read)
