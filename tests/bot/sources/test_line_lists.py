"""SINAN, SIVEP-Gripe and e-SUS Notifica: who is counted, where, and from when."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.sources import reading
from epiboletim.bot.sources.loading import read_files
from epiboletim.bot.sources.parsing import chunks, unpacking
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import ReadSettings
from epiboletim.forecasting.data.cleaning import clean
from support.lists import (
    LAVRAS,
    VARGINHA,
    dbc,
    dbf,
    esus_export,
    esus_public,
    ill_on,
    living_in,
    nationwide,
    notifications,
    sinan,
    zipped,
)
from support.sources import DAY, WEEK, dataset_of, findings, line_list, write

SATURDAY = dt.date(2024, 3, 16)
PATIENTS = [
    {},
    {"CLASSI_FIN": "", "NU_IDADE_N": "3018"},
    {"CLASSI_FIN": "8", "NU_IDADE_N": "2020", "DT_DIGITA": ""},
    {"CLASSI_FIN": "5", "HOSPITALIZ": "1", "EVOLUCAO": "2"},
    {"CLASSI_FIN": "11", "HOSPITALIZ": "1", "DT_INTERNA": "2024-03-19", "EVOLUCAO": "4"},
    {"CLASSI_FIN": "12", "HOSPITALIZ": "1", "EVOLUCAO": "2", "DT_OBITO": "2024-03-20", "NU_IDADE_N": "4065"},
    {"EVOLUCAO": "3", "HOSPITALIZ": "2", "NU_IDADE_N": ""},
    {"NDUPLIC_N": "2"},
    {"DT_SIN_PRI": ""},
    {"DT_SIN_PRI": "1994-07-02"},
    living_in(LAVRAS, notified_in=VARGINHA),
]
TOTALS = {
    "new_cases": 6,
    "new_deaths": 1,
    "new_admissions": 2,
    "severity_warning_cases": 1,
    "severity_severe_cases": 1,
    "severity_investigated_deaths": 1,
    "age_0_1_cases": 2,
    "age_15_49_cases": 2,
    "age_65_plus_cases": 1,
    "age_65_plus_deaths": 1,
}
LABELS = {
    "CLASSI_FIN": {"5": "Descartado", "8": "Inconclusivo", "10": "Dengue", "11": "Dengue com sinais de alarme"}
    | {"12": "12 - Dengue grave"},
    "EVOLUCAO": {"1": "Cura", "2": "Óbito pelo agravo", "3": "Óbito por outras causas", "4": "Óbito em investigação"},
    "HOSPITALIZ": {"1": "Sim", "2": "Não"},
    "ID_AGRAVO": {"A90": "Dengue"},
}


def totals(dataset, location=VARGINHA):
    table = dataset.table()
    sums = table[table["location"] == location].filter(regex="^(new|age|virus|severity)_").sum()
    return sums[sums > 0].to_dict()


def cases(dataset):
    return dataset.table().groupby("location")["new_cases"].sum().to_dict()


def from_libreoffice(frame):
    frame = frame.replace(r"^(\d{4})-(\d\d)-(\d\d)$", r"\3/\2/\1", regex=True)
    return frame.rename(columns=lambda name: name + (",D" if name.startswith("DT_") else ",C,6")).to_csv(index=False)


FORMS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "labels": lambda frame: frame.replace(LABELS).to_csv(sep=";", index=False).encode("cp1252"),
    "libreoffice": from_libreoffice,
    "pandas": lambda frame: pd.read_csv(io.StringIO(frame.to_csv())).to_csv(na_rep="NA"),
    "parquet": lambda frame: frame.to_parquet(),
    "dbf": dbf,
    "dbc": lambda frame: dbc(dbf(frame)),
    "zipped dbf": lambda frame: zipped({"DENGON.dbf": dbf(frame)}),
    "zipped dbc": lambda frame: zipped({"DENGBR24.dbc": dbc(dbf(frame))}),
}


@pytest.mark.parametrize("form", FORMS)
def test_sinan_in_every_form(tmp_path, form):
    dataset = dataset_of(tmp_path, FORMS[form](notifications(PATIENTS)))
    assert (totals(dataset), dataset.disease, cases(dataset)) == (TOTALS, "dengue", {VARGINHA: 6})
    admitted = dataset.table().query("new_admissions > 0")["date"].tolist()
    assert admitted == ["2024-03-14", "2024-03-19"]
    assert "2 rows with no possible date of onset" in " ".join(dataset.notes)


@pytest.mark.parametrize("form", ["csv", "zipped csv", "zipped dbf"])
def test_a_large_file_is_read_in_pieces_and_in_place(tmp_path, monkeypatch, form):
    frame = notifications([patient | {"NM_PACIENT": 'Conceição "Sigilo",\nde Tal'} for patient in PATIENTS] * 300)
    content = dbf(frame) if "dbf" in form else frame.to_csv(index=False, lineterminator="\r\n").encode("cp1252")
    for module, name in ((chunks, "CHUNK"), (unpacking, "LARGE"), (reading, "HUGE")):
        monkeypatch.setattr(module, name, 30_000 if name == "CHUNK" else 100)
    for module in (unpacking, reading):
        monkeypatch.setattr(module, "TemporaryFile", None)
    monkeypatch.delattr("epiboletim.bot.sources.parsing.grids.TextGrid._rows")
    content = zipped({"list": content}) if "zip" in form else content
    assert totals(dataset_of(tmp_path, content)) == {name: 300 * count for name, count in TOTALS.items()}
    if "zip" in form:
        with pytest.raises(EpiBoletimError, match="damaged or cut off"):
            dataset_of(tmp_path, content[:900] + b"\0\0" + content[902:])


def test_the_disease_is_the_files(tmp_path):
    chikungunya = [{"ID_AGRAVO": code, "CLASSI_FIN": "13"} for code in ("A92.0", "A920", "A92.")]
    dataset = dataset_of(tmp_path, sinan(chikungunya), "dengue.csv")
    assert (dataset.disease, totals(dataset)) == ("chikungunya", {"new_cases": 3, "age_15_49_cases": 3})
    unnamed = notifications(chikungunya).drop(columns="ID_AGRAVO").to_csv(index=False)
    assert dataset_of(tmp_path, unnamed).disease == "chikungunya"
    both = sinan([*chikungunya, {}, {}])
    assert [cases(dataset_of(tmp_path, both, virus=virus))[VARGINHA] for virus in ("DENV", "CHIKV")] == [2, 3]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (sinan([{}, {"ID_AGRAVO": "A920"}]), {}, "1 rows of dengue and 1 of chikungunya. Set `virus`"),
        (sinan([{"ID_AGRAVO": "A928"}]), {}, "no row of dengue or chikungunya"),
        (sinan([{"ID_AGRAVO": "", "CLASSI_FIN": ""}]), {}, "Set `virus`"),
        (sinan([{}]).partition("\n")[2], {}, "no known header"),
        (sinan([{}]), {"virus": "FLU"}, "DENV or CHIKV"),
        (line_list([{}]), {"virus": "DENV"}, "respiratory"),
        (line_list([{}]), {"virus": "VSR"}, "can be SRAG, SARS2, FLU."),
        (sinan([{"EVOLUCAO": "Nome Sigiloso"}] * 2), {}, "EVOLUCAO: 2 rows have neither a code nor a known label"),
        (sinan([{"DT_SIN_PRI": "Nome Sigiloso"}]), {}, "no row has a possible date of onset"),
        (sinan([ill_on("14/03/2024"), ill_on("03/14/2024")]), {}, "one date format"),
        (sinan([ill_on(f"03/{day:02}/2024") for day in range(1, 9)]), {}, "Set `date_order`"),
        (sinan([{}]), {"residents": ["Lavras/MG"]}, "IBGE code"),
        (sinan([{}]), {"residents": [LAVRAS]}, "has no resident"),
        (sinan(nationwide(["ES"]) + [living_in("320530", VARGINHA)] * 20), {"residents": "ES"}, "notified in ES"),
        (zipped({"a.csv": sinan([{}]), "b.csv": sinan([{"ID_AGRAVO": "A920"}])}), {}, "Give each as a source"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_a_refusal_names_the_cause_and_no_patient(tmp_path, content, settings, message):
    with pytest.raises(EpiBoletimError, match=message) as refusal:
        dataset_of(tmp_path, content, **settings)
    assert not any(cell in str(refusal.value).replace(str(tmp_path), "") for cell in ("Sigiloso", "2024"))


RORAIMA = [f"14{n:04}" for n in range(1, 13)]  # of its 15 towns


def test_a_capitals_list_is_neither_its_visitors_towns_nor_its_state(tmp_path):
    frame = notifications([living_in(town, RORAIMA[0]) for town in RORAIMA + RORAIMA[:1] * 9])
    for own in (frame, frame.drop(columns="ID_MUNICIP")):
        dataset = dataset_of(tmp_path, own.to_csv(index=False))
        assert cases(dataset) == {RORAIMA[0]: 10}
        assert "11 patients who live elsewhere are left out" in dataset.notes[0]
    sivep = line_list({"CO_MUN_RES": town, "CO_MUN_NOT": RORAIMA[0], "SG_UF": "RR"} for town in RORAIMA)
    assert cases(dataset_of(tmp_path, sivep)) == {RORAIMA[0]: 1}


def test_residents_notified_elsewhere_count_and_do_not_bring_that_town_in(tmp_path):
    assert cases(dataset_of(tmp_path, sinan([{}, living_in(VARGINHA, LAVRAS), living_in(LAVRAS, VARGINHA)]))) == {
        VARGINHA: 2
    }


def test_a_states_list_has_all_its_towns_and_no_other_state(tmp_path):
    content = sinan([*map(living_in, RORAIMA[1:]), *(living_in(town, RORAIMA[1]) for town in (RORAIMA[0], LAVRAS))])
    for settings in ({}, {"whole_states": True}, {"residents": ["Roraima"]}):
        assert cases(dataset_of(tmp_path, content, **settings)) == dict.fromkeys(RORAIMA, 1) | {"RR": 12}
    assert cases(dataset_of(tmp_path, content, whole_states=False)) == dict.fromkeys(RORAIMA, 1)


def test_the_national_list_leaves_out_a_state_that_shows_only_by_its_travellers(tmp_path):
    dataset = dataset_of(tmp_path, sinan(nationwide(["ES"]) + [living_in("320530", "330001")] * 20))
    counts = cases(dataset)
    assert (counts["BR"], counts["MG"], counts["DF"], counts["530010"]) == (26 * 4 + 20, 4, 4, 4)
    assert not {"ES", "320530"} & set(counts)
    assert "lacks what is notified in ES" in dataset.notes[0]


def test_a_town_with_no_case_in_the_national_list_has_zeros_for_all_its_weeks(tmp_path):
    patients = [patient for week in range(3) for patient in nationwide(**ill_on(SATURDAY - week * WEEK))]
    panel = dataset_of(tmp_path, sinan(patients), residents=[int(VARGINHA), "RR"]).panel(SATURDAY)
    assert [region.id for region in panel.regions] == [*RORAIMA[:4], VARGINHA, "RR"]
    assert panel.values["cases"][-2:, ::7].tolist() == [[0, 0, 0], [4, 4, 4]]


def test_late_reports_are_learnt_from_the_entry_dates(tmp_path):
    """Of each week's 40 cases, 10 are entered in it, 20 in the next and 10 in the one after."""
    onsets = [(SATURDAY - week * WEEK, delay) for week in range(30) for delay in (0, 1, 1, 2)]
    patients = [ill_on(onset, onset + delay * WEEK) for onset, delay in onsets if onset + delay * WEEK <= SATURDAY]
    dataset = dataset_of(tmp_path, sinan(patients * 10))
    for date in (SATURDAY, SATURDAY - 3 * WEEK):
        panel = dataset.panel(date)
        assert panel.values["cases"][0, -15::7].tolist() == [40, 30, 10]
        assert panel.late["cases"].estimate[0, -8::7] == pytest.approx([40, 40], rel=0.05)
        assert findings(panel, "late_reports_corrected")[0].signal == "cases"
        assert clean(panel).log_sd["deaths"].max() < 0.7  # no death so far is not a doubt of hundreds


def test_one_mistyped_date_adds_no_months_of_zeros(tmp_path):
    patients = [ill_on(SATURDAY - day * DAY) for day in range(14)] * 20
    typed = [{"DT_SIN_PRI": "2023-06-14"}, {"DT_NOTIFIC": "2042-03-18", "DT_DIGITA": ""}]
    frame = notifications([*patients, *(ill_on(SATURDAY) | patient for patient in typed)])
    for own in (frame, frame.drop(columns="DT_DIGITA")):
        dataset = dataset_of(tmp_path, own.to_csv(index=False))
        assert dataset.panel(dataset.last_date).values["cases"][0, ::7].tolist() == [140, 141]


def test_a_years_list_does_not_show_the_next_years_weeks_as_zeros(tmp_path):
    last = dt.date(2024, 12, 28)
    patients = [ill_on(last - week * WEEK) for week in range(4)] * 30 + [ill_on(last, last + 9 * WEEK)]
    stray = living_in(LAVRAS) | ill_on(last + 3 * WEEK)
    dataset = dataset_of(tmp_path, sinan([*patients, stray, living_in(LAVRAS) | ill_on(last)]))
    for own in (dataset, dataset.restricted([LAVRAS])):
        panel = own.panel(dataset.last_date)
        assert panel.date_of(np.flatnonzero(panel.reported.any(axis=0))[-1]) == last


SRAG = [
    {"CLASSI_FIN": "5", "EVOLUCAO": "2", "NU_IDADE_N": "80", "UTI": "1"},
    {"CLASSI_FIN": "5", "EVOLUCAO": "3"},
    {"CLASSI_FIN": "1", "TP_FLU_PCR": "1"},
    {"CLASSI_FIN": "1"},
    {"CLASSI_FIN": "2", "PCR_VSR": "1", "NU_IDADE_N": "8", "TP_IDADE": "2"},
]
SRAG_LABELS = {
    "CLASSI_FIN": {"1": "SRAG por influenza", "2": "SRAG por outro vírus respiratório", "5": "SRAG por COVID-19"},
    "EVOLUCAO": {"1": "Cura", "2": "ÓBITO", "3": "Óbito por outras causas"},
    "TP_IDADE": {"2": "Mês", "3": "Ano"},
    "TP_FLU_PCR": {"1": "Influenza A"},
    "UTI": {"1": "Sim", "2": "Não"},
}


@pytest.mark.parametrize("form", ["codes", "labels", "dbf"])
def test_sivep_with_ages_and_viruses(tmp_path, form):
    usual = {"NU_IDADE_N": "8", "TP_IDADE": "3", "TP_FLU_PCR": "", "PCR_VSR": "", "UTI": "2"}
    usual |= {"DT_SIN_PRI": "2024-03-14", "DT_DIGITA": "2024-03-25"}
    frame = pd.read_csv(io.StringIO(line_list(usual | patient for patient in SRAG)), sep=";", dtype=str).fillna("")
    content = dbf(frame) if form == "dbf" else frame.replace(SRAG_LABELS if form == "labels" else {}).to_csv()
    viruses = {"virus_sars2_cases": 2, "virus_flu_a_cases": 1, "virus_flu_untyped_cases": 1, "virus_vsr_cases": 1}
    ages = {"age_0_1_cases": 1, "age_5_14_cases": 3, "age_65_plus_cases": 1, "age_65_plus_deaths": 1}
    counts = {"new_cases": 5, "new_deaths": 1, "severity_icu_cases": 1}
    assert totals(dataset_of(tmp_path, content)) == counts | ages | viruses
    assert totals(dataset_of(tmp_path, content, virus="VSR")) == {"new_cases": 1, "age_0_1_cases": 1} | viruses


def test_esus_counts_confirmed_covid(tmp_path):
    patients = [
        {},
        {"codigoResultadoTeste1": "2", "codigoResultadoTeste2": "1.0", "municipioIBGE": "", "idade": "70"},
        {"codigoResultadoTeste1": "", "classificacaoFinal": "Confirmado Clínico-Imagem", "evolucaoCaso": "Óbito"},
        {"codigoResultadoTeste1": "2"},
        {"classificacaoFinal": "Descartado", "evolucaoCaso": "Óbito"},
        {"evolucaoCaso": "Cancelado"},
        {"excluido": "True"},
        {"dataInicioSintomas": ""},
        {"municipio": "Lavras", "municipioIBGE": "3138203"},
    ]
    dataset = dataset_of(tmp_path, esus_public(patients))
    ages = {"age_15_49_cases": 2, "age_65_plus_cases": 1, "age_15_49_deaths": 1}
    assert totals(dataset) == {"new_cases": 3, "new_deaths": 1} | ages
    assert ([r.name for r in dataset.regions], dataset.disease) == (["Varginha"], "covid-19")


def test_a_list_in_batches_is_added_up_only_if_that_is_said(tmp_path):
    batches = {"lote-1.csv": esus_public([{}] * 2), "lote-2.csv": esus_public([{"municipioIBGE": "3.170701E+06"}] * 3)}
    paths = [write(tmp_path, content, name) for name, content in batches.items()]
    for files in (paths, [write(tmp_path, zipped(batches))]):
        assert "`repeats`" in " ".join(read_files(files).notes)
        assert cases(read_files(files, ReadSettings(repeats="sum"))) == {VARGINHA: 5}


def test_esus_as_published_in_2020(tmp_path):
    when = "2020-06-25T03:00:00.000Z;2020-06-20T03:00:00.000Z"
    rows = [f"{when};{result};Minas Gerais;Varginha;3170701;null;null" for result in ("Positivo", "Negativo", "null")]
    header = "dataNotificacao;dataInicioSintomas;resultadoTeste;estado;municipio;municipioIBGE;evolucaoCaso;idade"
    table = dataset_of(tmp_path, "\n".join([header, *rows]).encode("latin-1")).table()
    assert table[["location", "date", "new_cases"]].to_numpy().tolist() == [[VARGINHA, "2020-06-20", 1]]


def test_an_offices_export_from_esus(tmp_path):
    patients = [
        {},
        {"Município de Residência": "TRES CORACOES", "Data de Nascimento": "14/03/1959"},
        {"Resultado Rápido antígeno": "Não Reagente", "Resultado Sorológico IgG": "Reagente"},
        {"Resultado Rápido antígeno": "", "Resultado RT-PCR": "Não Detectável"},
        {"Município de Residência": "Lavras"},
    ]
    dataset = dataset_of(tmp_path, esus_export(patients))
    assert cases(dataset) == {"Três Corações/MG": 2}
    assert totals(dataset, "Três Corações/MG") == {"new_cases": 2, "age_50_64_cases": 1, "age_65_plus_cases": 1}


def test_recife_against_a_plain_count(real_data):
    path = real_data / "sinan/recife_2024.csv.gz"
    rows = pd.read_csv(path, sep=";").query("ID_MN_RESI == 261160 and CLASSI_FIN != 5")
    dataset = read_files([path])
    table, years = dataset.table().set_index("date"), (rows["NU_IDADE_N"] - 4000).clip(lower=0)
    assert set(table["location"]) == {"261160"}
    assert table["new_cases"][lambda n: n > 0].to_dict() == rows["DT_SIN_PRI"].value_counts().to_dict()
    expected = {
        "new_deaths": rows["EVOLUCAO"] == 2,
        "new_admissions": rows["HOSPITALIZ"] == 1,
        "severity_warning_cases": rows["CLASSI_FIN"] == 11,
        "severity_severe_cases": rows["CLASSI_FIN"] == 12,
        "severity_investigated_deaths": rows["EVOLUCAO"] == 4,
        "age_0_1_cases": years < 2,
        "age_15_49_cases": years.between(15, 49),
        "age_65_plus_cases": years >= 65,
    }
    assert table[list(expected)].sum().to_dict() == {name: own.sum() for name, own in expected.items()}
    known = rows["DT_DIGITA"].fillna(rows["DT_NOTIFIC"]) <= "2024-04-13"
    assert np.nansum(dataset.panel(dt.date(2024, 4, 13)).values["cases"]) == known.sum()


@pytest.mark.parametrize("pack", [lambda frame: frame.to_csv(index=False), dbf])
def test_a_notification_in_two_pasted_exports_counts_once(tmp_path, pack):
    patients = [{"NU_NOTIFIC": number} for number in ("0071", "0072", "0073", "", "", "0072")]
    dataset = dataset_of(tmp_path, pack(notifications([*patients, {"NU_NOTIFIC": "0073", "CLASSI_FIN": "5"}])))
    assert dataset.table()["new_cases"].sum() == 4
    anonymous = notifications([{"NU_NOTIFIC": "9999999"}] * 30)
    assert dataset_of(tmp_path, pack(anonymous)).table()["new_cases"].sum() == 30


def test_lists_of_two_diseases_are_not_joined(tmp_path):
    files = [write(tmp_path, sinan([{"ID_AGRAVO": code}]), f"{code}.csv") for code in ("A90", "A920")]
    with pytest.raises(EpiBoletimError, match="different diseases: chikungunya and dengue"):
        read_files(files)
