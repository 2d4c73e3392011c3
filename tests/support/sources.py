"""Small files in publishers' layouts, and shortcuts for reading them."""

import datetime as dt

import pandas as pd
from epiweeks import Week

from epiboletim.bot.places.names import STATES
from epiboletim.bot.sources.loading import read_files
from epiboletim.config.sources import ReadSettings

DAY = dt.timedelta(days=1)
WEEK = dt.timedelta(weeks=1)
STATE_CODES = {"BR": 0} | {state.id: int(state.code) for state in STATES}
VIRUSES = ("SARS2", "VSR", "FLU_A", "FLU_B", "RINO", "METAP")
ESTIMATED_WEEKS = 10
BY_AGE = (
    "SRAG;SARS2;VSR;FLU;FLU_A;FLU_AH1N1;FLU_AH3N2;FLU_ANSUBTPD;FLU_ANSUBTPV;FLU_AINC;FLU_AOUT;FLU_B;FLU_BVIC;FLU_BYAM;"
    "FLU_BNLIN;FLU_BINC;FLU_BOUT;RINO;ADNO;BOCA;METAP;PARA1;PARA2;PARA3;PARA4;OUTROS;positivos;negativos;aguardando"
)


def write(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def dataset_of(folder, content, name="data.csv", **settings):
    return read_files([write(folder, content, name)], ReadSettings(**settings))


def column(dataset, name, location=None):
    table = dataset.table()
    rows = table if location is None else table[table["location"] == location]
    return [None if pd.isna(value) else value for value in rows[name]]


def findings(panel, kind):
    return [finding for finding in panel.findings if finding.kind == kind]


def tidy(last, counts, location="SE", step=DAY, name="new_cases"):
    """A tidy table whose last row is dated `last`."""
    rows = [f"{location},{last - step * age},{count}\n" for age, count in enumerate(reversed(counts))]
    return "".join([f"location,date,{name}\n", *reversed(rows)])


def _weeks(last, counts):
    return [(Week.fromdate(last - WEEK * (len(counts) - 1 - n)), count) for n, count in enumerate(counts)]


def _places(states):
    """The last is for patients whose state is unknown."""
    return [*((STATE_CODES[state], state) for state in states), (99, None)]


def infogripe_by_virus(last, counts, states=("BR", "SE", "SP"), brazil=1):
    """`counts` are SARS2's, times `brazil` for the country, and other viruses have 7 a week.

    The last ten weeks have no count, only an estimate with its 10% and 90% quantiles: a fifth each way at the end.
    """
    lines = [
        '"SG_UF_NOT";"DS_UF_SIGLA";"Ano.epidemiológico";"Semana.epidemiológica";"virus";"Median";"LI";"LS";'
        '"casos.registrados";"casos.estimados";"media.movel"'
    ]
    for code, state in _places(states):
        for n, (week, own) in enumerate(_weeks(last, counts)):
            age, name = len(counts) - 1 - n, f'"{state}"' if state else "NA"
            for virus in VIRUSES if state or age >= ESTIMATED_WEEKS else ():
                count = own * (1 if code else brazil) if virus == "SARS2" else 7
                spread = round(count / 5 / (age + 1), 1)
                estimated = f"{count};{count - spread:g};{count + spread:g};NA;{count}".replace(".", ",")
                figures = estimated if age < ESTIMATED_WEEKS else f"NA;NA;NA;{count};{count}"
                lines.append(
                    f'{code};{name};{week.year};{week.week};"{virus}";{figures};{round(count) if age else "NA"}'
                )
    return "\n".join([*lines, ""])


def infogripe_by_age(last, counts, states=("BR", "SE", "SP"), brazil=1):
    """Likewise, but a count of None is a week with no row. Each place has a stray row in the year 2000."""
    lines = [f"SG_UF_NOT;fx_etaria;{BY_AGE};DS_UF_SIGLA;epiyear;epiweek;Semana epidemiológica;Ano epidemiológico"]
    for code, state in _places(states):
        for age in ("< 2", "Total"):
            for week, count in [(Week(2000, 45), 0), *_weeks(last, counts)]:
                if count is not None:
                    count *= 1 if code else brazil
                    own = {"SRAG": count + 5, "SARS2": count, "VSR": 1, "FLU": 2, "FLU_A": 2} if age == "Total" else {}
                    figures = ";".join(str(own.get(name, 0)) for name in BY_AGE.split(";"))
                    when = f"{week.year};{week.week};{week.week};{week.year}"
                    lines.append(f"{code};{age};{figures};{state or 'NA'};{when}")
    return "\n".join([*lines, ""])


def infogripe_all_causes(last, counts, estimates, capital=None):
    """Sergipe's, or a `capital`'s: its code, name, state and population. `estimates` are the last weeks'."""
    bounds = "Q1;Q3;IC80I;IC80S;IC90I;IC90S;IC95I;IC95S"
    when = "Semana epidemiológica;Ano epidemiológico"
    place = f"CO_MUN_RES;CO_MUN_RES_nome;CO_UF;DS_UF_SIGLA;População;Grupo Jurídico;{when}"
    lines = [
        f"{bounds};Casos semanais reportados até a última atualização;casos estimados;média móvel;"
        "tendência de longo prazo;tendência de curto prazo;"
        f"{place if capital else f'{when};População;CO_UF;DS_UF_SIGLA;Grupo Jurídico'};escala"
    ]
    code, name, state, people = capital or (None, None, "SE", 2_307_255)
    estimates = [None] * (len(counts) - len(estimates)) + list(estimates)
    for scale, unit in (("casos", 1), ("incidência", 1e5 / people)):
        for (week, count), estimate in zip(_weeks(last, counts), estimates, strict=True):
            widths = [sign * width for width in (0.07, 0.13, 0.17, 0.2) for sign in (-1, 1)]
            numbers = [estimate and estimate * (1 + width) for width in widths] + [count, estimate or count]
            figures = ";".join("" if n is None else f"{n * unit:.14e}".replace(".", ",") for n in numbers)
            when, area = f"{week.week};{week.year}", f"{STATE_CODES[state]};{state}"
            place = f"{code};{name};{area};{people};0;{when}" if capital else f"{when};{people};{area};0"
            lines.append(f"{figures};;;;{place};{scale}")
    return "\n".join([*lines, ""])


def infodengue(last, counts, estimates=(), version=None, code=3170701, **more):
    """Newest first. `estimates` are the last weeks', each as estimate, low and high; `more` are further columns."""
    estimates = [(float(count), count, count) for count in counts[: len(counts) - len(estimates)]] + list(estimates)
    rows = [
        {"data_iniSE": week.startdate(), "SE": week.cdcformat()}
        | dict(zip(("casos_est", "casos_est_min", "casos_est_max"), estimate, strict=True))
        | {"casos": count, "p_rt1": 0.5, "p_inc100k": round(count / 1.36467, 4), "Localidade_id": 0, "nivel": 1}
        | {"id": f"{code}{week.cdcformat()}20227", "versao_modelo": version or last + 3 * DAY, "tweet": None, "Rt": 1.0}
        | more
        | {"pop": 136467}
        for (week, count), estimate in zip(_weeks(last, counts), estimates, strict=True)
    ]
    return pd.DataFrame(rows[::-1]).to_csv(index=False)


def tabnet(counts, selection="", period="2024"):
    """Brazil's dengue from the year's first week. `selection` is a further line of the title."""
    rows = "".join(f'"Semana {week:02}";{count or "-"}\n' for week, count in enumerate(counts, 1))
    return (
        "DENGUE - Notificações registradas no Sistema de Informação de Agravos de Notificação - Brasil\n"
        f"Casos Prováveis por Semana epidem. 1º Sintomas(s)\n{selection}Período:{period}\n"
        f'"Semana epidem. 1º Sintomas(s)";"Casos_Prováveis"\n{rows}"Total";{sum(counts)}\n'
        " Fonte: Ministério da Saúde/SVSA\n Notas:\n \n Dados de 2024 atualizados em 25/03/2024.\n"
    ).encode("latin-1")


def line_list(patients):
    """Each patient is a dictionary of the columns that differ from a recovered COVID-19 case in Varginha."""
    usual = {
        "NM_PACIENT": "Nome Sigiloso",
        "SG_UF_NOT": "MG",
        "DT_SIN_PRI": "01/03/2021",
        "DT_DIGITA": "15/03/2021",
        "DT_INTERNA": "",
        "SG_UF": "MG",
        "CO_MUN_RES": "317070",
        "ID_MN_RESI": "VARGINHA",
        "CLASSI_FIN": "5",
        "EVOLUCAO": "1",
        "DT_EVOLUCA": "",
    }
    return pd.DataFrame([usual | patient for patient in patients]).to_csv(sep=";", index=False)
