"""What is kept of uploads, how a run reads it, and withdrawing one."""

import datetime as dt
import gzip
import json

import pytest
import time_machine

from epiboletim.bot.daily.day import freshest, open_day
from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.schedule import scheduled_monitors
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.uploads import prune_uploads
from epiboletim.bot.system.home import Home
from support.admin import COLLEAGUE, signed_in
from support.lists import dbf, ill_on, notifications, sinan, zipped
from support.serving import command, query
from support.uploads import LAVRAS, RISING, VARGINHA, Shown, held, loaded, send, settings_now, tabnet_table

pytestmark = pytest.mark.usefixtures("in_this_process")


def table(counts, year=2025, **options):
    return tabnet_table({VARGINHA: counts}, year, **options)


def sheet(counts, first=1):
    rows = (f"Varginha/MG;{first + n}/2025;{count}" for n, count in enumerate(counts))
    return "\n".join(["Município;Semana dos primeiros sintomas;Casos novos", *rows, ""])


def withdraw(client, id):
    return Shown(client, client.submit(f"/admin/dados/retirar/{id}"))


def test_a_first_upload_makes_a_monitor_that_the_commands_and_the_schedule_know(office):
    shown = send(office, tabnet_table({VARGINHA: RISING, LAVRAS: [1] * 14}))
    assert all(words in shown.text for words in ("Locais3", "SE 1/2025 a 14/2025", "Casos976", "Varginha/MG962"))
    assert not office.home.uploads.exists() and not settings_now(office).monitors

    shown.keep(titulo="Dengue em Varginha", local="317070", populacao="136.467")
    monitor = loaded(office)
    assert (monitor.settings.title, monitor.settings.review, monitor.followed) == (
        "Dengue em Varginha",
        True,
        {"317070"},
    )
    assert monitor.panel(dt.date(2025, 4, 8)).regions[0].population == 136_467
    assert held(office, place="317070") == RISING
    assert scheduled_monitors(settings_now(office)) == ["dengue"]
    assert query(office.home, "SELECT monitor FROM run_requests") == [("dengue",)]
    assert "dengue" in json.loads(command(office.home, "status", "--json").stdout)["monitors"]


@pytest.mark.parametrize("fields", [{"populacao": "136,4"}, {"local": "SP"}, {"local": "", "populacao": "5000"}])
def test_a_wrong_field_keeps_nothing_and_can_be_mended(office, fields):
    again = send(office, table(RISING)).keep(**{"local": "MG", "titulo": ""} | fields)
    assert again.status == 400 and not settings_now(office).monitors
    again.keep(local="MG")
    assert held(office) == RISING


def test_more_monitors_can_be_added_and_changed_and_the_settings_file_wins(office):
    for disease in ("DENGUE", "FEBRE DE CHIKUNGUNYA", "DENGUE"):
        send(office, table(RISING, disease=disease)).keep(local="MG")
    assert office.submit("/admin/dados/boletim/dengue-2", titulo="Outro", local="MG", populacao="9").status_code == 303
    monitors = settings_now(signed_in(office.home, monitors={"dengue": {"title": "Do arquivo"}})).monitors
    titles = {"dengue": "Do arquivo", "chikungunya": "Chikungunya", "dengue-2": "Outro"}
    assert {name: monitor.title for name, monitor in monitors.items()} == titles
    assert monitors["dengue"].uploads and monitors["dengue-2"].places["MG"].population == 9


def test_late_reports_are_learnt_from_weekly_uploads(tmp_path):
    shares = [0.4, 0.8]  # of the last week, and of the one before
    for weeks in range(9, 14):
        with time_machine.travel(dt.datetime(2025, 1, 7, 15, tzinfo=dt.UTC) + dt.timedelta(weeks=weeks - 1)):
            office, counts = signed_in(Home(tmp_path)), [500] * (weeks - 2) + [round(500 * s) for s in shares[::-1]]
            send(office, table(counts), "dengue" if weeks > 9 else "+").keep(local="MG")
            panel = loaded(office).panel(office.settings.today()) if weeks == 13 else None
    (found,) = [one for one in panel.findings if one.kind.startswith("late_reports")]
    assert (found.kind, found.amount) == ("late_reports_corrected", 200)
    assert found.estimate == pytest.approx(500, rel=0.1)


def test_the_preview_says_what_changes_and_withdrawing_brings_back_the_data_before(office):
    send(office, table(RISING), name="antes.csv").keep(local="MG")
    later = [*RISING[:-1], 170, 160]
    shown = send(office, table(later), "dengue")
    assert "Entra no lugar de “antes.csv”" in shown.text and "1 semana nova: SE 15/2025, com 160 casos" in shown.text
    assert "31 casos a mais" in shown.text and "Varginha/MG, SE 14/2025139170" in shown.text
    shown.keep()
    assert held(office) == later

    assert "Volta a valer “antes.csv”" in office.get("/admin/dados/retirar/2").text
    query(office.home, "DELETE FROM run_requests")
    assert "foi retirado" in withdraw(office, 2).text and "já tinha sido" in withdraw(office, 2).text
    assert held(office) == RISING and query(office.home, "SELECT monitor FROM run_requests") == [("dengue",)]
    with connect(office.home) as db:
        prune_uploads(db, office.home, utc_now() + dt.timedelta(hours=1))
    assert len(list(office.home.uploads.glob("*/*"))) == 1 and held(office) == RISING


def test_with_old_data_the_edition_of_a_withdrawn_week_is_the_one_run_again(office, monkeypatch):
    send(office, table(RISING)).keep(local="MG")
    monkeypatch.setattr("epiboletim.bot.daily.day.latest_date", lambda *_: dt.date(2025, 4, 12))
    day = freshest(None, open_day(loaded(office), dt.date(2025, 9, 1)))
    assert (day.date, day.last_data_date) == (dt.date(2025, 4, 12), dt.date(2025, 4, 5))


def test_a_monitor_whose_only_upload_is_withdrawn_does_not_stop_the_others(office):
    for disease in ("DENGUE", "FEBRE DE CHIKUNGUNYA"):
        send(office, table(RISING, disease=disease)).keep(local="MG")
    assert "ficou sem dados" in withdraw(office, 1).text
    settings = settings_now(office)
    assert list(fetchers(office.home, settings, Choices(), settings.today())) == ["chikungunya"]
    assert scheduled_monitors(settings) == ["chikungunya"]


def test_another_year_goes_beside_and_each_year_has_its_own_releases(office):
    send(office, table(RISING)).keep(local="MG")
    shown = send(office, table([30] * 52, 2024), "dengue")
    assert "Entra ao lado" in shown.text and "52 semanas novas" in shown.text
    shown.keep()
    send(office, table([*RISING, 120]), "dengue").keep()
    send(office, table([31] * 52, 2024), "dengue").keep()
    assert held(office) == [*[31] * 52, *RISING, 120]


def test_a_file_of_the_last_weeks_loses_none_before_them_and_leaves_no_trace_if_withdrawn(office):
    send(office, sheet([10, 20, 15, 30, 25, 40]), name="dengue.csv").keep()
    send(office, sheet([31, 26, 41, 35], first=4), "dengue").keep()
    send(office, sheet([27, 42, 36, 33], first=5), "dengue").keep()
    assert held(office, place="Varginha/MG") == [10, 20, 15, 31, 27, 42, 36, 33]
    withdraw(office, 2)
    assert held(office, place="Varginha/MG") == [10, 20, 15, 30, 27, 42, 36, 33]


def test_an_older_file_or_the_same_one_changes_nothing(office):
    send(office, table(RISING)).keep(local="MG")
    same = send(office, table(RISING), "dengue")
    assert "já está em uso" in same.text and not same.can_be_kept
    older = send(office, table([*RISING[:9], 50]), "dengue")
    assert "termina antes dos dados já guardados" in older.text and "Nenhum número guardado muda" in older.text
    forced = older.answer(series="replaces")
    assert "números guardados deixam de existir" in forced.text


def test_another_towns_file_and_a_second_monitor_of_a_disease_are_warned_of(office):
    first = send(office, table(RISING))
    first.keep(local="317070")
    assert "Já existe" not in first.text and "Já existe boletim desta doença" in send(office, table(RISING)).text
    other = send(office, tabnet_table({LAVRAS: [*RISING, 120]}), "dengue")
    assert "não traz Varginha/MG" in other.text and "Guardar mesmo assim" in other.text
    assert "não traz" not in send(office, tabnet_table({LAVRAS: RISING, VARGINHA: RISING}), "dengue").text
    withdraw(office, 1)
    assert "não traz" in send(office, tabnet_table({LAVRAS: RISING}), "dengue").text


def test_a_town_by_its_name_is_compared_with_the_same_town_by_its_code(office):
    send(office, table(RISING)).keep(local="317070")
    loaded(office)
    shown = send(office, sheet([1250], first=15), "dengue")
    assert "1.250 casos. Na semana anterior: 139" in shown.text
    assert "local novo" not in shown.text and "não traz" not in shown.text


def test_only_what_was_shown_is_kept(office):
    send(office, table(RISING)).keep(local="MG")
    mine = send(office, table([*RISING, 120]), "dengue")
    colleague = signed_in(office.home, COLLEAGUE)
    send(colleague, table([*RISING, 125]), "dengue", "da chefia.csv").keep()
    again = mine.keep()
    assert "Confira a nova prévia" in again.text and "no lugar de “da chefia.csv”" in again.text
    changed = again.keep(**{"r:dating": "final"})
    assert "Confira a nova prévia" in changed.text
    assert held(office)[-1] == 125
    changed.keep()
    assert changed.keep().path == "/admin/"  # a second click
    assert held(office)[-1] == 120 and query(office.home, "SELECT count(*) FROM uploads") == [(3,)]


def test_uploads_come_before_the_sources_of_the_settings_and_are_compared_with_them(tmp_path):
    (tmp_path / "antigo.csv").write_text(sheet([10, 20, 15, 30]))
    office = signed_in(Home(tmp_path), monitors={"dengue": {"disease": "dengue", "sources": "antigo.csv"}})
    assert held(office, place="Varginha/MG") == [10, 20, 15, 30]
    shown = send(office, sheet([16, 32, 28], first=3), "dengue")
    assert "2 números guardados mudam" in shown.text
    shown.keep()
    assert held(office, place="Varginha/MG") == [10, 20, 16, 32, 28]


PATIENTS = [ill_on(dt.date(2024, 3, 3) + dt.timedelta(days=n)) for n in range(30)]
OWN_LIST = "Nome;Data dos primeiros sintomas;Município\n" + "".join(
    f"Nome Sigiloso {n};{13 + n % 5}/03/2024;Varginha/MG\n" for n in range(9)
)


@pytest.mark.parametrize(
    "content",
    [sinan(PATIENTS), zipped({"a.dbf": dbf(notifications(PATIENTS))}), gzip.compress(OWN_LIST.encode())],
    ids=["csv", "dbf in a zip", "an office's own, in gzip"],
)
def test_of_a_list_of_patients_only_counts_reach_the_disk(office, monkeypatch, content):
    with monkeypatch.context() as patch:
        patch.setattr("epiboletim.bot.sources.parsing.unpacking.TemporaryFile", None)
        shown = send(office, content, name="dengue")
    assert "Só as contagens serão guardadas" in shown.text and "Sigiloso" not in shown.html
    shown.keep()
    (kept,) = office.home.uploads.glob("*/*")
    assert b"Sigiloso" not in gzip.decompress(kept.read_bytes()) + office.home.database.read_bytes()
    assert loaded(office).dataset.table()["new_cases"].sum() in (30, 9)


def test_a_new_export_of_a_list_replaces_the_last_so_that_discarded_cases_go(office):
    send(office, sinan(PATIENTS)).keep()
    send(office, sinan([*PATIENTS[3:], ill_on("2024-04-06")]), "dengue").keep()
    assert sum(held(office, place="317070")) == 28


def test_a_backup_has_the_monitors_the_uploads_and_the_answers_but_no_stray_list(office, tmp_path):
    send(office, "Semana;Casos novos\n1/2025;5\n2/2025;9\n3/2025;7\n").answer(
        place="Lavras/MG", dating="onset", disease="dengue"
    ).keep(local="Lavras/MG", populacao="104761")
    strays = {"DENGON.dbf": dbf(notifications(PATIENTS)), "uploads/dengue/lista.csv": OWN_LIST.encode()}
    strays |= {"downloads/x.zip": zipped({"a.csv": sinan(PATIENTS)}), "com senha.zip": b"PK\x03\x04..."}
    for name, content in (strays | {"leitos.csv": b"data;uti\n01/03/2024;3\n", "notas.txt": b"\0\1"}).items():
        (office.home.root / name).parent.mkdir(exist_ok=True)
        (office.home.root / name).write_bytes(content)

    said = command(office.home, "backup", tmp_path / "saved").stderr
    restored = Home(tmp_path / "new")
    assert command(restored, "restore", tmp_path / "saved").exit_code == 0
    assert [name for name in strays if name not in said or (restored.root / name).exists()] == []
    assert (restored.root / "leitos.csv").exists() and (restored.root / "notas.txt").exists()
    again = signed_in(restored)
    assert held(again, place="Lavras/MG") == [5, 9, 7]
    assert loaded(again).places["Lavras/MG"].population == 104_761
    assert send(again, "Semana;Casos novos\n1/2025;5\n2/2025;9\n3/2025;8\n4/2025;6\n", "dengue").can_be_kept


def test_a_run_that_misses_an_uploads_file_says_in_portuguese_which_to_withdraw(office):
    send(office, table(RISING), name="<i>.csv").keep(local="MG")
    next(office.home.uploads.glob("*/*")).unlink()
    query(office.home, "DELETE FROM run_requests")
    assert command(office.home, "run", "--no-send").exit_code == 1
    for page in (Shown(office, office.get("/admin/")), send(office, table([*RISING, 9]), "dengue")):
        assert "O arquivo “<i>.csv”, enviado em" in page.text and "Retire-o em Dados" in page.text
