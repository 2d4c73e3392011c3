"""What the columns of an office's spreadsheet mean."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import get_args

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import plain
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import ColumnRole

TIDY: dict[str, str] = {fold(role): role for role in get_args(ColumnRole) if role != "ignore"}
FILLERS = re.compile(
    "d[eoa]s?|por|em|n[oau]s?|[oan]|nro?|of|num|numero|qtde?|quantidade|pacientes|pessoas"
    "|covid|covid19|19|dengue|srag|influenza|chikungunya|zika"
)
RARER = re.compile("(?i)chikungunya|zika")  # their columns give way to any other count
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
ONSET = "(inicio |primeiros? |1[oa]?s? )*sint(omas?)?( s)?|(sin )?pri|(symptom )?onset"
WEEK = "(se|sem|semanas?|week) ?(epi[a-z]*)?( se)?"
EDGE = "(data |dt )?({})( semana| se)?( epi[a-z]*)?"
# A table may have several columns of time. Of each kind the first here is preferred.
DATES = ("date", "onset_date", "start_date", "end_date", "event_date", "report_date", "update_date")
WEEKS = ("week", "onset_week", "event_week")
# Columns that split a count into parts, and those that only a list of patients has.
PARTS = ("part", "sex", "class", "disease", "result")
PERSONAL = ("identifier", "personal")
# Words that remain once fillers are dropped -> role. A role that ends in "?" gives way to the plain one.
PATTERNS = {
    "(data|date|dt)": "date",
    f"(data|dt|date) ({ONSET})|onset date|(inicio|primeiros|1o) sintomas": "onset_date",
    EDGE.format("inicio|inicial|ini") + "|(week )?start( date)?": "start_date",
    EDGE.format("fim|final|termino") + "|(week )?end(ing)?( date)?": "end_date",
    "dia|day|datahora|(data|dt) (referencia|notific(acao)?|registro|hora|confirmacao)": "event_date",
    "(data|dt) (boletim|divulgacao|publicacao)": "report_date",
    "(data|dt) (ultima )?atualizacao": "update_date",
    f"{WEEK}|epi ?week|ano (semana|se)|(semana|se) ano": "week",
    f"{WEEK} ({ONSET})|onset week": "onset_week",
    f"{WEEK} not(if[a-z]*)?|ano {WEEK}|{WEEK} ano|year week": "event_week",
    "ano( epidemiologico)?|epi ?year": "year",
    f"ano (epi[a-z]*|not(if[a-z]*)?|referencia|se|{ONSET})": "year?",
    "(ano )?(mes|meses|month)( ano| referencia| notificacao)?|competencia": "month",
    "periodo": "period",
    "sexo|genero|sex": "sex",
    "(faixa|fx|grupo) (etaria|etario|idade)|raca( cor)?|cor|zona( residencia)?|gestante|sorotipo"
    "|criterio( confirmacao)?|evolucao|desfecho|(bairro|distrito) (residencia|sanitario)|unidade (saude|notificadora)"
    "|ubs|estabelecimento|age group": "part",
    "classi[a-z]*( fin(al)?)?( caso)?|situacao( caso)?|status|tipo( caso)?|origem|categoria"
    "|gravidade|forma clinica": "class",
    "agravo|doenca|arbovirose|virus|cid( ?10)?|disease": "disease",
    "resultado( exame| teste)?": "result",
    "cpf|cns|cartao sus|prontuario|notific(acao)?|ficha|sinan": "identifier",
    "nome( paciente| completo| mae)?|paciente|iniciais|idade( anos)?|(data |dt )?nasc(imento)?|endereco|telefone"
    "|cep": "personal",
    "(municipio|mun) (notificacao|resid?|res)": "municipality?",
    "(nome )?(municipio|cidade|city)( residencia)?": "municipality",
    "(sigla |nome )?(uf|estado)|unidade (federacao|federativa)": "state",
    "(cod|codigo) ?(ibge|mun|municipio)( ibge| municipio)?|ibge ?[67]?|geocode|geocodigo": "code",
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


@lru_cache(maxsize=10_000)
def role_of(title: str) -> str | None:
    """A tidy name, or `cases`, `deaths` or `admissions` where the title does not say whether they are totals."""
    if fold(title) in TIDY:
        return TIDY[fold(title)]
    if "%" in title or len(title) > 80:
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"(?i)\(?\bdd/mm/a+\)?|\bn[º°]", " ", title))
    words = " ".join(word for word in re.findall("[a-z0-9]+", plain(spaced)) if not FILLERS.fullmatch(word))
    return next((role for pattern, role in PATTERNS.items() if re.fullmatch(pattern, words)), None)


def says_onset(title: str) -> bool:
    """Of the title of a column of dates or weeks."""
    return bool(re.search("sintoma|sint$|onset|(sin|sem)pri$", fold(title)))


def is_tidy(sheet: Sheet) -> bool:
    return "location" in sheet.header and "date" in sheet.header


def signal_of(role: str | None) -> str | None:
    """Of a role that is a count."""
    signal = (role or "").rstrip("?").removeprefix("new_").removeprefix("total_")
    return signal if signal in SUBJECTS else None


def header_roles(sheet: Sheet) -> list[str | None]:
    """Each column's role. One that the settings give displaces any other column that would have it."""
    given = {fold(title): role for title, role in sheet.settings.columns.items()}
    displaced: set[str] = {*given.values(), *(WEEKS if "week" in given.values() else ())}
    displaced |= {*DATES, *WEEKS} if "date" in given.values() else set()
    displaced |= {"year?"} if sheet.settings.year else set()
    guessed = [None if (role := role_of(title)) in displaced else role for title in sheet.header]
    if any(signal_of(role) and not RARER.search(title) for title, role in zip(sheet.header, guessed, strict=True)):
        guessed = [None if RARER.search(title) else role for title, role in zip(sheet.header, guessed, strict=True)]
    roles = [given.get(fold(title), role) for title, role in zip(sheet.header, guessed, strict=True)]
    return [None if role == "ignore" else role for role in roles]


def positions_of(sheet: Sheet, aside: Collection[int] = ()) -> dict[str, int]:
    """By role. Where a table may have several columns of one role, the position follows it: `part 3`."""
    check_named(sheet)
    roles, positions = [None if n in aside else role for n, role in enumerate(header_roles(sheet))], dict[str, int]()
    for position, role in enumerate(roles):
        if role == "location?" and {"location", "municipality", "state", "code"} & set(roles):
            role = "part"  # a district or a hospital, within the place
        if role in (*DATES, *WEEKS, *PARTS, *PERSONAL, "month", "period", "municipality?"):
            role = f"{role} {position}"
        if role is None or (role.endswith("?") and role[:-1] in roles) or (role == "year?" and "year" in positions):
            continue
        if (role := role.removesuffix("?")) in positions:
            raise alike(sheet, sheet.header[positions[role]], sheet.header[position], role)
        positions[role] = position
    return positions


def of_role(names: Iterable[str], *roles: str) -> list[str]:
    """Those of the names that `positions_of` gave which have one of `roles`, in the order of `roles`."""
    return [name for role in roles for name in names if name.partition(" ")[0] == role]


def alike(sheet: Sheet, one: str, other: str, role: str) -> EpiBoletimError:
    return EpiBoletimError(
        Remark(
            "alike_columns",
            "{file}, row {row}: columns {one!r} and {other!r} both look like `{role}`. Say in `columns` what "
            "each is, or `ignore`.",
            file=sheet.name,
            row=sheet.header_row,
            one=one,
            other=other,
            role=role,
        )
    )


def check_named(sheet: Sheet) -> None:
    for setting, titles in (("columns", sheet.settings.columns), ("only", sheet.settings.only)):
        if absent := [title for title in titles if title not in sheet]:
            raise EpiBoletimError(
                Remark(
                    "absent_column",
                    "{file}: `{setting}` names {title!r}, but the header is {header}.",
                    file=sheet.name,
                    setting=setting,
                    title=absent[0],
                    header=_listed(sheet.header),
                )
            )


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(repr(title) for title in titles if title)
