"""SINAN's notifications of dengue or chikungunya: an office's export, or the country's file of a year."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.format import Format
from epiboletim.bot.sources.formats.lists.columns import YES_OR_NO, Columns, Labels, has, number_in
from epiboletim.bot.sources.formats.lists.counting import counted
from epiboletim.bot.sources.formats.lists.patients import (
    Event,
    Patients,
    Places,
    ages_in_years,
    event,
    named_town,
    residence,
)
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools, Ints
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.details import Detail
from epiboletim.forecasting.data.regions import Region

CREDIT = Credit("SINAN", "Ministério da Saúde", address="https://dadosabertos.saude.gov.br/")
DISEASES = {"DENV": "dengue", "CHIKV": "chikungunya"}
ICD = {"dengue": "a9[01]|dengue", "chikungunya": "a92(0|$)|.*chik"}
FILE_NAMES = {"dengue": "deng", "chikungunya": "chik"}
STRAY_SHARE = 0.01  # of a list's rows may be of another disease, and it is still one disease's list
# Until 2013 dengue had the classes 1 to 4, of which the last three were its severe forms.
CLASSES: Labels = {
    "descartad": 5,
    "inconclusiv": 8,
    "denguecomsina": 11,
    "denguegrave|denguecomcomplic|febrehemorr|sindromedochoque": 12,
    "dengue": 10,
    ".*chik": 13,
    "confirmad|ign|eminvestigacao": 9,
}
OUTCOMES: Labels = {"cura": 1, "obito(por)?outra": 3, "obito(em)?invest": 4, "obito": 2, "ign": 9}
DISCARDED, WARNING_SIGNS, SEVERE, OLD_SEVERE, CHIKUNGUNYA = 5, 11, 12, (2, 3, 4), 13
DEATH, DEATH_UNDER_INVESTIGATION, DUPLICATE = 2, 4, 2
DATES = ("DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA", "DT_INTERNA", "DT_OBITO", "DT_ENCERRA")
PLACES = ("ID_MN_RESI", "SG_UF", "ID_MUNICIP", "SG_UF_NOT")
OTHERS = ("ID_AGRAVO", "CLASSI_FIN", "EVOLUCAO", "HOSPITALIZ", "NU_IDADE_N", "NDUPLIC_N", "NU_NOTIFIC")


def matches(sheet: Sheet) -> bool:
    return has(sheet, "DT_SIN_PRI", "ID_MN_RESI") and (has(sheet, "DT_NOTIFIC") or has(sheet, "DT_DIGITA"))


def read(sheet: Sheet) -> Table:
    table = counted(sheet, _patients(sheet))
    return replace(table, named_diseases=frozenset({str(table.disease)}))


def credit_for(disease: str) -> Credit:
    note = f"Casos prováveis e óbitos de {disease}, por residência, contados na semana dos primeiros sintomas."
    return replace(CREDIT, note=note, probable=True)


def _patients(sheet: Sheet) -> Patients:
    columns = Columns.of(sheet, DATES, (*PLACES, *OTHERS))
    classes, onset = columns.coded("CLASSI_FIN", CLASSES), columns.days("DT_SIN_PRI")
    disease, of_disease = _disease(columns, classes)
    duplicate = columns.coded("NDUPLIC_N", {"duplicidade": DUPLICATE, "": 1}) == DUPLICATE
    if duplicate.any():
        sheet.notes.append(
            Remark(
                "marked_duplicates",
                "{file}: {count:,} rows marked as duplicates (NDUPLIC_N) are not counted.",
                file=sheet.name,
                count=duplicate.sum(),
            )
        )
    duplicate |= _exported_again(columns)
    if "CLASSI_FIN" not in columns:
        sheet.notes.append(
            Remark(
                "no_classification",
                "{file}: it has no CLASSI_FIN, so discarded cases are counted too.",
                file=sheet.name,
            )
        )
    coded = cache(lambda town: _place(town, "", ""))  # each town comes with many states

    def place(town: str, state: str, notifying_state: str = "") -> Region:
        return region if (region := coded(town)).kind == "municipality" else _place(town, state, notifying_state)

    notifier = columns.cells.places(["ID_MUNICIP", "SG_UF_NOT"], place)
    return Patients(
        credit=credit_for(disease),
        disease=disease,
        onset=onset,
        entry=columns.days("DT_DIGITA"),
        home=Places(*columns.cells.places(["ID_MN_RESI", "SG_UF", "SG_UF_NOT"], place)),
        notifier=Places(*notifier) if "ID_MUNICIP" in columns else None,
        counted=of_disease & (classes != DISCARDED) & ~duplicate,
        notified_at_home=True,
        notified=columns.days("DT_NOTIFIC") if "DT_NOTIFIC" in columns else None,
        ages=ages_in_years(columns.each("NU_IDADE_N", _years, np.int16)),
        events=_events(columns, onset, classes if disease == "dengue" and "CLASSI_FIN" in columns else None),
        deaths_dated="DT_OBITO" in columns or "DT_ENCERRA" in columns,
    )


def _exported_again(columns: Columns) -> Bools:
    """Exports that were pasted together overlap. Of one notification's rows the last stands."""
    if len(columns.texts("NU_NOTIFIC")) < len(columns) / 10:  # absent, or blanked out to make the list anonymous
        return np.zeros(len(columns), dtype=bool)
    same = columns.cells.groups(["NU_NOTIFIC", "ID_AGRAVO", "ID_MUNICIP", "DT_NOTIFIC", "DT_SIN_PRI", "NU_IDADE_N"])
    again: Bools = pd.Index(same).duplicated(keep="last") & columns.matching("NU_NOTIFIC", "0*[1-9][0-9]*$")
    if again.any():
        sheet = columns.sheet
        sheet.notes.append(
            Remark(
                "repeated_patients",
                "{file}: {count:,} rows repeat a notification (NU_NOTIFIC), which counts once.",
                file=sheet.name,
                count=again.sum(),
            )
        )
    return again


def _place(town: str, state: str, notifying_state: str) -> Region:
    """A list with labels has the town's name in place of its code, or after it."""
    if town[:1].isalpha() and state:
        return named_town(town, state)
    labelled = re.fullmatch(r"(\d{6,7})\W+(\D+)", town)
    code, name = labelled.groups() if labelled else (town, "")
    return residence(code, name, state, notifying_state)


def _years(text: str) -> int:
    """The first of four digits is the unit: hours, days, months or years."""
    unit, number = divmod(number_in(text) or 0, 1000)
    return {1: 0, 2: number // 365, 3: number // 12, 4: number}.get(unit, -1)


def _events(columns: Columns, onset: Ints, classes: Ints | None) -> dict[str, Event]:
    events, closed = {}, columns.days("DT_ENCERRA")
    if "EVOLUCAO" in columns:
        outcome, died = columns.coded("EVOLUCAO", OUTCOMES), columns.days("DT_OBITO")
        events["new_deaths"] = event(outcome == DEATH, died, closed)
        events[Detail("severity", "investigated", "deaths").column] = event(outcome == DEATH_UNDER_INVESTIGATION, died)
    if "HOSPITALIZ" in columns or "DT_INTERNA" in columns:
        day = columns.days("DT_INTERNA")
        admitted = event(columns.coded("HOSPITALIZ", YES_OR_NO) == 1 if "HOSPITALIZ" in columns else day > 0)
        day, began = day[admitted.rows], onset[admitted.rows]
        # An admission with no possible date of its own is still one.
        last = np.maximum(columns.days("DT_DIGITA").max(), columns.days("DT_NOTIFIC").max())
        possible = (began - 30 <= day) & (day <= np.minimum(began + 180, last))
        events["new_admissions"] = admitted._replace(day=np.where(possible, day, began))
    if classes is not None:
        events[Detail("severity", "warning", "cases").column] = event(classes == WARNING_SIGNS, closed)
        events[Detail("severity", "severe", "cases").column] = event(np.isin(classes, [SEVERE, *OLD_SEVERE]), closed)
    return events


def _disease(columns: Columns, classes: Ints) -> tuple[str, Bools]:
    """The list's disease and its rows. The two share one form, so an office's export may hold both."""
    sheet = columns.sheet
    if (virus := sheet.settings.virus) and virus not in DISEASES:
        raise EpiBoletimError(
            Remark("other_virus", "{file}: in a SINAN list, `virus` can be DENV or CHIKV.", file=sheet.name)
        )
    named = ~columns.matching("ID_AGRAVO", "(na|idagravo)?$")
    if named.any():
        rows = {disease: columns.matching("ID_AGRAVO", pattern) for disease, pattern in ICD.items()}
        disease = _chosen(sheet, {name: int(own.sum()) for name, own in rows.items()})
        if others := np.count_nonzero(named & ~rows[disease]):
            sheet.notes.append(
                Remark(
                    "other_disease_rows",
                    "{file}: {count:,} rows of another disease than {disease} are not counted.",
                    file=sheet.name,
                    count=others,
                    disease=disease,
                )
            )
        return disease, rows[disease] | ~named
    classed = {"dengue": np.isin(classes, [10, WARNING_SIGNS, SEVERE]), "chikungunya": classes == CHIKUNGUNYA}
    name = fold(sheet.name.replace("\\", "/").rpartition("/")[2])
    told = [d for d in classed if classed[d].any()] or [d for d, word in FILE_NAMES.items() if word in name]
    if not virus and len(told) != 1:
        raise EpiBoletimError(
            Remark(
                "sinan_disease",
                "{file}: no ID_AGRAVO says the list's disease. Set `virus` to DENV or CHIKV.",
                file=sheet.name,
            )
        )
    return DISEASES[virus] if virus else told[0], ~named


def _chosen(sheet: Sheet, counts: dict[str, int]) -> str:
    virus = sheet.settings.virus
    disease = DISEASES[virus] if virus else max(counts, key=counts.__getitem__)
    if not counts[disease]:
        wanted = disease if virus else "dengue or chikungunya"
        raise EpiBoletimError(
            Remark(
                "no_row_of_disease",
                "{file}: by its column ID_AGRAVO, this SINAN list has no row of {disease}.",
                file=sheet.name,
                disease=wanted,
            )
        )
    if not virus and min(counts.values()) > STRAY_SHARE * counts[disease]:
        raise EpiBoletimError(
            Remark(
                "sinan_diseases",
                "{file}: it has {dengue:,} rows of dengue and {chikungunya:,} of chikungunya. Set `virus` to DENV"
                " or CHIKV.",
                file=sheet.name,
                dengue=counts["dengue"],
                chikungunya=counts["chikungunya"],
            )
        )
    return disease


FORMAT = Format(matches, read)
