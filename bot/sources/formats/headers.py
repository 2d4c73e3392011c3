"""What the columns of an office's spreadsheet mean."""

import re
import unicodedata
from collections.abc import Sequence
from typing import get_args

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import ColumnRole
from epiboletim.forecasting.arrays import Floats, Ints

TIDY: dict[str, str] = {fold(role): role for role in get_args(ColumnRole) if role != "ignore"}
FILLERS = re.compile(
    "d[eoa]s?|por|em|n[oa]s?|[oan]|of|num|numero|qtde?|quantidade|pacientes|pessoas|covid|covid19|19|dengue|srag|influenza"
)
NEW = "(nov[oa]s?|dia|diari[oa]s?|semana|semana(l|is)|24 ?h|24 horas|ultimas 24 ?h(oras)?|hoje|new|daily)"
TOTAL = "(acum|acumulad[oa]s?|total|totais|cumulative)"
SUBJECTS = {
    "cases": "(casos?|cases)( (confirmados?|positivos|notificados|provaveis))?|confirmados?|confirmed|positivos"
    "|notificados|notificacoes",
    "deaths": "(obitos?|mortes?|mortos|deaths)( confirmad[oa]s?)?",
    "admissions": "internacoes|hospitalizacoes|admissoes|admissions",
}
OCCUPIED = "(leitos? |ocupad[oa]s |internados |hospitalizados |total )*"
WARD, ICU = "(enfermarias?|clinicos|ward)", "(utis?|cti|icu)"
CAPACITY = "(leitos )?(capacidade|total leitos|leitos totais|leitos existentes)( leitos)?"
ONSET = "(inicio |primeiros? |1[oa]? )*sint(omas?)?( s)?|(sin )?pri|(symptom )?onset"
# Words that remain once fillers are dropped -> role. A role that ends in "?" gives way to the plain one.
PATTERNS = {
    "(data|date|dt)": "date",
    "dia|day|datahora|(data|dt) (boletim|referencia|notificacao|divulgacao|registro|publicacao|atualizacao|hora"
    f"|confirmacao|{ONSET}|(inicio|fim|final|inicial)( semana| se)?)|(inicio|fim) semana": "date?",
    "se|sem|semana|(semana|sem) ?(epidemiologica|epi|epid)( se)?|epi ?week|ano semana|semana ano": "week",
    f"date ({ONSET})|onset date|(inicio|primeiros|1o) sintomas": "date?",
    f"(se|sem|semana|week)( epi[a-z]*)? ({ONSET})|onset week": "week?",
    "ano( epidemiologico)?|epi ?year": "year",
    "(nome )?(municipio|cidade|city)( residencia)?": "municipality",
    "(sigla |nome )?(uf|estado)|unidade (federacao|federativa)": "state",
    "(cod|codigo) ?(ibge|mun|municipio)( ibge| municipio)?|ibge|geocode|geocodigo": "code",
    "local|localidade|lugar|place": "location",
    "regiao( saude)?|regional|bairro|distrito|unidade|hospital|drs|pais|region|country": "location?",
    "populacao( estimada| residente)?( \\d{4})?|pop|habitantes": "population",
    f"{CAPACITY} {WARD}|(leitos )?{WARD} (capacidade|existentes)": "ward_capacity",
    f"{CAPACITY} {ICU}|(leitos )?{ICU} (capacidade|existentes)": "icu_capacity",
    f"{OCCUPIED}{WARD}( ocupad[oa]s| internados)?": "ward",
    f"{OCCUPIED}{ICU}( ocupad[oa]s| internados)?": "icu",
    "(total )?(internados|hospitalizados)|leitos ocupados": "ward?",
    f"({TOTAL} )?(recuperados|curados)( {TOTAL})?": "recovered",
    "novos internados": "new_admissions",
    "novos": "new_cases?",
    "acumulados?": "total_cases?",
    **{f"{NEW} ({words})|({words})( {NEW})+": f"new_{signal}" for signal, words in SUBJECTS.items()},
    **{f"{TOTAL} ({words})( {TOTAL})?|({words}) {TOTAL}": f"total_{signal}" for signal, words in SUBJECTS.items()},
    "(casos )?(notificados|provaveis)|notificacoes": "cases?",
    **{words: signal for signal, words in SUBJECTS.items()},
}


def role_of(title: str) -> str | None:
    """A tidy name, or `cases`, `deaths` or `admissions` where the title does not say whether they are totals."""
    if fold(title) in TIDY:
        return TIDY[fold(title)]
    if "%" in title or len(title) > 80:
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"(?i)\(?\bdd/mm/a+\)?|\bn[º°]", " ", title))
    plain = unicodedata.normalize("NFKD", spaced.lower()).encode("ascii", "ignore").decode()
    words = " ".join(word for word in re.findall("[a-z0-9]+", plain) if not FILLERS.fullmatch(word))
    return next((role for pattern, role in PATTERNS.items() if re.fullmatch(pattern, words)), None)


def says_onset(title: str) -> bool:
    """Of the title of a column of dates or weeks."""
    return bool(re.search("sintoma|sint$|onset|(sin|sem)pri$", fold(title)))


def header_roles(sheet: Sheet) -> list[str | None]:
    """Each column's role. One that the settings give displaces any other column that would have it."""
    given = {fold(title): role for title, role in sheet.settings.columns.items()}
    guessed = [None if (role := role_of(title)) in given.values() else role for title in sheet.header]
    roles = [given.get(fold(title), role) for title, role in zip(sheet.header, guessed, strict=True)]
    return [None if role == "ignore" else role for role in roles]


def positions_of(sheet: Sheet) -> dict[str, int]:
    if absent := [title for title in sheet.settings.columns if title not in sheet]:
        raise EpiBoletimError(
            f"{sheet.name}: `columns` names {absent[0]!r}, but the header is {_listed(sheet.header)}."
        )
    roles, positions = header_roles(sheet), dict[str, int]()
    for position, role in enumerate(roles):
        if role is None or (role.endswith("?") and role[:-1] in roles):
            continue
        if role == "location?" and {"municipality", "state", "code"} & set(roles):
            continue
        if (role := role.rstrip("?")) in positions:
            raise EpiBoletimError(
                f"{sheet.name}, row {sheet.header_row}: columns {sheet.header[positions[role]]!r} and "
                f"{sheet.header[position]!r} both look like `{role}`. Say in `columns` what each is, or `ignore`."
            )
        positions[role] = position
    return positions


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(repr(title) for title in titles if title)


def kind_of_count(values: Floats, places: Ints, days: Ints, beside: set[str]) -> str | None:
    """`total` if the column all but never falls, `new` if it goes up and down, None if it does not show.

    `beside` has the kinds of the sheet's other counts, which settle a column with little movement.
    """
    order = np.lexsort((days, places))
    order = order[np.isfinite(values[order])]
    steps = np.diff(values[order])[np.diff(places[order]) == 0]
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(falls) <= len(rises) / 9 and (len(rises) >= 6 or beside == {"total"}):
        return "total"
    if len(falls) >= max(len(rises) / 3, 1) and falls.sum() >= 0.15 * rises.sum():
        return "new"
    if not values[order].any() or (len(falls) and beside == {"new"}):
        return "new"
    return None
