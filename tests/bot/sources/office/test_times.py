"""An office's weeks and dates are read however they are written, or refused with the cause."""

import datetime as dt

import pytest
from epiweeks import Week

from epiboletim.bot.system.errors import EpiBoletimError
from support.containers import workbook
from support.office import WAVE, lines, read, weekly
from support.sources import DAY, column, dataset_of


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("SE", "{w.week:02}{w.year}"),
        ("SE", "{w.week}{w.year}"),
        ("SE_NOTIF", "{w.year}{w.week:02}"),
        ("NU_ANO;SEM_NOT", "{w.year};{w.week}"),
        ("Ano;Sem. Epid.", "24;{w.week}ª"),
        ("Ano;Semana de notificação", "{w.year};Semana {w.week}"),
        ("Ano;Semana", "{w.year};SE {w.week} - {start:%d/%m} a {end:%d/%m}"),
        ("Semana", "{w.week} ({start:%d/%m/%y} – {end:%d/%m/%y})"),
        ("Ano;Período", "{w.year};{start:%d} a {end:%d/%m}"),
        ("Data", "de {start:%d/%m/%Y} até {end:%d/%m/%Y}"),
        ("Semana", "{start:%d/%m/%Y}"),
        ("SE;Ano/Semana", "{w.week};{w.year}/{w.week:02}"),
        ("Início;Fim", "{start:%d/%m/%Y};{end:%d/%m/%Y}"),
        ("Ano;SE;Mês;Data inicial;Data final", "{w.year};{w.week};{end:%m};{start:%d/%m};{end:%d/%m}"),
        ("SE;Data", "{w.week};{tuesday:%d/%m/%Y}"),
        ("SE;Data do boletim", "{w.week};{later:%d/%m/%Y}"),
        ("Ano;SE;Data da última atualização", "{w.year};{w.week};{later:%d/%m/%Y}"),
        ("Ano;SE;Data", "{w.year};{w.week};14/02/2024"),
        ("SE;Data de atualização", "{w.week};14/02/2024"),
        ("Data de atualização;Início da semana", "14/02/2024;{start:%d/%m/%Y}"),
    ],
)
def test_weeks_however_they_are_written(tmp_path, header, times):
    rows = [
        times.format(w=w, start=w.startdate(), end=end, tuesday=end - 4 * DAY, later=end + 5 * DAY) + f";{count}"
        for n, count in enumerate(WAVE[:5])
        for w in [Week(2024, 1 + n)]
        for end in [w.enddate()]
    ]
    assert read(tmp_path, "\n".join([f"{header};Casos novos", *rows, ""])) == {"Local": weekly(WAVE[:5])}


def test_the_order_of_week_and_year_is_the_whole_columns(tmp_path):
    assert read(tmp_path, lines("SE;Casos novos | 192024;1 | 202024;2")) == {"Local": weekly([1, 2], 2024, 19)}
    assert read(tmp_path, lines("SE;Casos novos | 202023;1 | 202024;2")) == {"Local": weekly([1, 2], 2020, 23)}


def test_days_beside_their_week_stay_days(tmp_path):
    days = [dt.date(2024, 1, 13) + n * DAY for n in range(10)]
    text = "".join(f"{Week.fromdate(day).week};{day:%d/%m/%Y};{n}\n" for day, n in zip(days, WAVE, strict=True))
    for title in ("Data", "Data de atualização"):
        assert list(read(tmp_path, f"SE;{title};Casos novos\n{text}")["Local"]) == list(map(str, days))


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("01/01/2026 04/01/2026 11/01/2026 18/01/2026 25/01/2026", weekly(WAVE[:5], 2025, 53)),
        ("07/01/2024 14/01/2024 22/01/2024 28/01/2024 04/02/2024", weekly(WAVE[:5], 2024, 2)),
        ("13/01/2024 19/01/2024 27/01/2024 03/02/2024 12/02/2024", weekly(WAVE[:5], 2024, 2)),
    ],
)
def test_an_odd_date_among_weeks_is_its_week(tmp_path, days, expected):
    text = "Data;Casos novos\n" + "".join(f"{day};{n}\n" for day, n in zip(days.split(), WAVE, strict=False))
    assert read(tmp_path, text) == {"Local": expected}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Data | 14/01/2024 | 21/01/2024 | 24/01/2024 | 28/01/2024 | 04/02/2024", "row 4.*has its own row"),
        ("SE;Data | 3;14/01/2024 | 4;22/01/2024 | 9;28/01/2024", "row 4.*not the week.*`columns`"),
        ("Ano;Semana | 2024;05 (12/01 a 18/01)", "days of week.*`year`"),
        ("Ano;SE;Semana | 2024;3;4 | 2024;4;5", "both look like `week`"),
        ("SE;Data de atualização | 3;20/09/2024 | 4;20/09/2024", "no year.*`year`"),
        ("Início;Fim | 01/01/2024;15/01/2024 | 16/01/2024;31/01/2024", "not within a week"),
        ("SE | 120240", "not an epidemiological week"),
    ],
    ids=range(7),
)
def test_times_that_disagree_are_refused(tmp_path, text, message):
    header, *rows = text.split(" | ")
    with pytest.raises(EpiBoletimError, match=message):
        dataset_of(tmp_path, "\n".join([f"{header};Casos novos", *(f"{row};5" for row in rows), ""]))


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Data", "01/{n:02}/2023"),
        ("Data", "2023-{n:02}-05"),
        ("Data", "{last:%d/%m/%Y}"),
        ("Data", "{n:02}/2023"),
        ("Data", "2023-{n:02}"),
        ("Período", "{name}/23"),
        ("Período", "01/{n:02}/2023 a {last:%d/%m/%Y}"),
        ("Mês/Ano", "{name} de 2023"),
        ("Ano;Mês", "2023;{n}"),
        ("Competência", "2023{n:02}"),
        ("Mês;Data de atualização", "{name};20/06/2023"),
        ("Data inicial;Data final", "2023-{n:02}-01;{last}"),
    ],
)
def test_monthly_totals_are_refused(tmp_path, header, time):
    rows = [
        time.format(n=n, name=name, last=dt.date(2023, n + 1, 1) - DAY) + ";70"
        for n, name in enumerate(["jan", "Fevereiro", "março", "ABR", "mai"], 1)
    ]
    with pytest.raises(EpiBoletimError, match=r"monthly totals|Totals of a month"):
        dataset_of(tmp_path, "\n".join([f"{header};Casos novos", *rows, ""]))


def test_months_are_not_put_in_order_as_days(tmp_path):
    text = "datahora;casos_acum;obitos_acum\n" + "".join(f"2021-{n:02}-01;{n}0;{n}\n" for n in range(1, 8))
    assert column(dataset_of(tmp_path, text), "date") == [f"2021-{n:02}-01" for n in range(1, 8)]


@pytest.mark.parametrize(
    ("written", "first"),
    [((2025.09, 2025.1, 2025.11), 9), ((2025.19, 2025.2, 2025.21), 19), ((2025.1, 2025.2, 2025.3), 1)],
)
def test_a_week_saved_as_a_decimal_gets_its_zero_back(tmp_path, written, first):
    content = workbook([[["SE", "Casos novos"], *zip(written, WAVE, strict=False)]])
    assert read(tmp_path, content) == {"Local": weekly(WAVE[:3], 2025, first)}
