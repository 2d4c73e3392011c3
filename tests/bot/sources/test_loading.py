"""Fetching and keeping, against a server on loopback."""

# ruff: noqa: F811
import datetime as dt
import gzip
import json
import re
import ssl
import zlib
from email.utils import format_datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
import trustme

from epiboletim.bot.places.names import STATES
from epiboletim.bot.sources.download import fetching
from epiboletim.bot.sources.download.shelf import Shelf, prune_downloads
from epiboletim.bot.sources.loading import load_sources
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.publisher import answer, publisher  # noqa: F401
from support.runs import edition, figures, invoke, snapshot, succeed
from support.sources import (
    DAY,
    WEEK,
    column,
    findings,
    infodengue,
    infogripe_by_age,
    infogripe_by_virus,
    line_list,
    tidy,
    write,
)

TODAY = dt.date(2021, 3, 20)
GOOD = tidy(TODAY, [10] * 60)
NEWER = tidy(TODAY + DAY, [12] * 61)


@pytest.fixture
def load(tmp_path):
    def load(location, today=TODAY, date=None, limits=None, late_expected=False, **settings):
        source = SourceSettings(location=str(location), **settings)
        limits = FetchSettings(**{"pause_seconds": 0, "attempts": 2} | (limits or {}))
        return load_sources(Home(tmp_path), "m", [source], limits, today, date or today, late_expected=late_expected)

    return load


def kept(tmp_path):
    return [gzip.decompress(path.read_bytes()).decode() for path in sorted(tmp_path.glob("downloads/m/*/*.gz"))]


def stall(request):
    request.server.closing.wait()


def drip(request, size=1):
    answer(length=10**9)(request)
    while not request.server.closing.wait(0.02):
        request.wfile.write(b"x" * size)


@cache
def bomb():
    packer = zlib.compressobj(wbits=31)
    return b"".join([*(packer.compress(bytes(10**6)) for _ in range(120)), packer.flush()])


BAD_DOWNLOADS = {
    "stall": (stall, "stalled for 0.2 s", {"silence_seconds": 0.2}),
    "drip": (drip, "stalled for 0.2 s", {"silence_seconds": 0.2}),
    "endless": (lambda request: drip(request, 10_000), "not finished in 0.3 s", {"deadline_seconds": 0.3}),
    "cut off": (answer(NEWER[:500], length=len(NEWER)), "cut off", {}),
    "cut off, no length": (answer(NEWER[:-2], length=False), "cut off", {}),
    "hung up": (lambda request: None, "could not be reached", {}),
    "429": (answer(status=429, Retry_After="7200"), "429.*wait of 7200 s", {}),
    "503": (answer(status=503), "503.*2 of 2 attempts", {}),
    "404": (answer(status=404), "404", {}),
    "unasked 304": (answer(status=304), "304", {}),
    "redirect loop": (answer(status=302, Location="/data.csv"), "TooManyRedirects", {}),
    "error page": ("<html><body>Em manutenção</body></html>", "HTML", {}),
    "empty": ("", "empty", {}),
    "bomb": (lambda request: answer(bomb())(request), "decompression bomb", {}),
    "encoded bomb": (lambda request: answer(bomb(), Content_Encoding="gzip")(request), "decompression bomb", {}),
    "too large": (answer(length=10**12), "fetch.max_megabytes", {}),
    "too large unpacked": (gzip.compress(bytes(10**6)), "max_unpacked_megabytes", {"max_unpacked_megabytes": 0.5}),
    "too many rows": (NEWER, "fetch.max_rows", {"max_rows": 60}),
}


@pytest.mark.parametrize("name", BAD_DOWNLOADS)
def test_a_bad_download_is_explained_and_loses_nothing(publisher, load, tmp_path, name):
    bad, message, limits = BAD_DOWNLOADS[name]
    with pytest.raises(EpiBoletimError, match=rf"/data\.csv.*{message}"):
        load(publisher.serve("/data.csv", bad), limits=limits)
    assert not (tmp_path / "downloads").exists()

    load(publisher.serve("/data.csv", GOOD))
    before = snapshot(tmp_path)
    dataset = load(publisher.serve("/data.csv", bad), TODAY + DAY, limits=limits)
    assert column(dataset, "new_cases") == [10] * 60
    assert [found.date for found in findings(dataset.panel(TODAY + DAY), "fetch_failed")] == [TODAY]
    assert "The download of 2021-03-20 is used" in dataset.notes[-1]
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (tidy(TODAY - DAY, [7] * 90), "older"),
        (tidy(TODAY + DAY, [7] * 30), "shrunk"),
        (answer(tidy(TODAY, [7] * 59), length=False), "shrunk"),
    ],
    ids=["older", "shrunk", "cut at a line's end"],
)
def test_an_older_or_smaller_file_does_not_replace_the_last_good_one(publisher, load, tmp_path, bad, message):
    address = publisher.serve("/data.csv", GOOD, bad)
    load(address)
    dataset = load(address, TODAY + DAY)
    assert findings(dataset.panel(TODAY + DAY), "older_file")
    assert message in dataset.notes[-1]
    assert kept(tmp_path) == [GOOD]
    assert set(column(load(address, TODAY + DAY, accept_older=True), "new_cases")) == {7}


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(publisher, load, monkeypatch, as_date):
    pauses = []
    monkeypatch.setattr(fetching.time, "sleep", pauses.append)
    wait = format_datetime(dt.datetime.now(dt.UTC) + dt.timedelta(seconds=50), usegmt=True) if as_date else "50"
    address = publisher.serve("/data.csv", answer(status=429, Retry_After=wait), answer(status=503), GOOD)
    assert len(load(address, limits={"attempts": 3, "pause_seconds": 2}).table()) == 60
    assert pauses == [pytest.approx(50, abs=20), 4]


@pytest.fixture
def secure(publisher, tmp_path, monkeypatch):
    """Makes the publisher speak HTTPS, with a certificate for `name` from an authority that may be trusted."""

    def secure(name="127.0.0.1", trusted=True):
        authority, publisher.tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(publisher.tls)
        (authority if trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
        return publisher.serve("/data.csv", GOOD)

    return secure


def test_a_secure_connection_that_drops_is_tried_again(publisher, secure, load):
    address, publisher.drops = secure(), 3
    with pytest.raises(EpiBoletimError, match=r"broke off \(2 of 2 attempts") as failure:
        load(address)
    assert not failure.value.permanent
    assert len(load(address).table()) == 60


@pytest.mark.parametrize("fault", [{"trusted": False}, {"name": "elsewhere.example.org"}], ids=["authority", "name"])
def test_a_certificate_that_fails_verification_is_not(publisher, secure, load, fault):
    with pytest.raises(EpiBoletimError, match="certificate is not accepted") as failure:
        load(secure(**fault))
    assert (failure.value.permanent, publisher.connections) == (True, 1)


@pytest.mark.parametrize("disease", ["dengue", "chikungunya"])
def test_infodengues_address_says_the_disease(publisher, load, disease):
    address = publisher.serve(f"/api/alertcity?geocode=3170701&disease={disease}&format=csv", infodengue(TODAY, [4, 5]))
    assert load(address).disease == disease


def test_weeks_that_have_only_an_estimate_count_in_a_downloads_date_and_size(publisher, load):
    whole = infogripe_by_virus(TODAY, [50] * 30)
    cut = "".join(line for line in whole.splitlines(keepends=True) if ";2021;11;" not in line)
    address = publisher.serve("/virus.csv", whole, cut)
    assert load(address).last_date == TODAY
    assert f"it ends on {TODAY - WEEK}, not {TODAY}" in load(address, TODAY + DAY).notes[-1]


def test_saying_how_counts_are_dated_keeps_the_folder_of_downloads(tmp_path):
    plain = SourceSettings(location="a.csv", fallback="b.csv")
    declared = plain.declared({"by_onset": True, "settled": True})
    assert (declared.fallback.by_onset, declared.fallback.settled) == (True, True)
    assert Shelf.of(Home(tmp_path), "m", declared) == Shelf.of(Home(tmp_path), "m", plain)


def test_requests_are_conditional_only_on_a_good_file(publisher, load, tmp_path):
    answers = answer(GOOD, ETag='"good"'), answer("<html>", ETag='"bad"'), answer(status=304)
    address = publisher.serve("/data.csv", *answers)
    datasets = [load(address, TODAY + DAY * n) for n in range(3)]
    requests = publisher.requests["/data.csv"]
    assert [request["If-None-Match"] for request in requests] == [None, '"good"', '"good"']
    assert requests[0]["User-Agent"].startswith("EpiBoletim/")
    assert (datasets[2].credits, datasets[2].notes, kept(tmp_path)) == (datasets[0].credits, (), [GOOD])


def test_a_damaged_copy_is_fetched_again(publisher, load, tmp_path):
    address = publisher.serve("/data.csv", answer(GOOD, ETag="a"), answer(status=304), GOOD)
    load(address)
    next(tmp_path.glob("downloads/m/*/*.gz")).write_bytes(b"")
    assert len(load(address).table()) == 60
    assert kept(tmp_path) == [GOOD]


def test_secrets_in_an_address_are_not_shown_or_stored(publisher, load, tmp_path):
    address = publisher.serve("/2021.csv?key=hush", GOOD, answer(status=500))
    address = address.replace("//", "//user:hush@").replace("2021.csv", "{year}.csv")
    load(address)
    assert "hush" not in repr(load(address).notes) + repr(snapshot(tmp_path))


def test_every_release_is_kept_once_and_a_past_date_sees_its_own(load, tmp_path):
    for days, text in enumerate([GOOD, GOOD, NEWER]):
        dataset = load(write(tmp_path, text), TODAY + DAY * days)
    assert kept(tmp_path) == [GOOD, NEWER]
    assert [dataset.panel(TODAY + DAY * n).values["cases"][0, 0] for n in (-1, 0, 1, 2)] == [12, 10, 10, 12]
    assert [found.amount for found in findings(dataset.panel(TODAY + 2 * DAY), "revised")] == [120]
    past = load(tmp_path / "data.csv", TODAY + 2 * DAY, TODAY)
    assert column(past, "new_cases") == [10] * 60
    assert past.credits != dataset.credits


def test_a_download_from_long_before_does_not_stand_for_a_date(load, tmp_path):
    load(write(tmp_path, GOOD))
    later = TODAY + 9 * WEEK
    assert load(write(tmp_path, tidy(later, [3] * 200)), later, TODAY + 4 * WEEK).last_date == later


def test_kept_releases_correct_late_reports(load, tmp_path):
    for week in range(3):
        today = TODAY + WEEK * week
        dataset = load(
            write(tmp_path, infogripe_by_age(today, [100] * (30 + week) + [80, 50, 20]), "obitos.csv"), today
        )
    assert dataset.panel(today).late["deaths"].estimate[0, -15::7] == pytest.approx([100] * 3, rel=0.03)


def test_pruning_spares_the_last_good_download(load, tmp_path):
    load(write(tmp_path, GOOD))
    load(write(tmp_path, NEWER), TODAY + DAY)
    prune_downloads(Home(tmp_path), TODAY)
    assert kept(tmp_path) == [GOOD, NEWER]
    prune_downloads(Home(tmp_path), TODAY + WEEK)
    assert kept(tmp_path) == [NEWER]


@pytest.mark.parametrize("settings", [{"by_onset": True}, {"late_expected": True}], ids=["by onset", "by profile"])
def test_pruning_spares_what_late_reports_are_learnt_from(load, tmp_path, settings):
    for week in range(15):
        today = TODAY + WEEK * week
        path = write(tmp_path, tidy(today, [100] * (30 + week) + [80, 50, 20 + week], step=WEEK))
        load(path, today, **settings)
    before = load(path, today, by_onset=True).panel(today).late["cases"].estimate
    load(path, today, **settings)
    prune_downloads(Home(tmp_path), today)
    assert len(kept(tmp_path)) == 13
    np.testing.assert_array_equal(load(path, today, by_onset=True).panel(today).late["cases"].estimate, before)


def test_a_broken_local_file_is_an_error_even_with_a_good_copy(load, tmp_path):
    load(write(tmp_path, GOOD))
    with pytest.raises(EpiBoletimError, match="empty"):
        load(write(tmp_path, ""))


def test_future_dates_are_left_out_and_told(load, tmp_path):
    dataset = load(write(tmp_path, GOOD + "SE,2021-03-21,\nSE,2031-03-21,5\n"))
    assert dataset.last_date == TODAY
    assert [found.amount for found in findings(dataset.panel(TODAY), "future_dates")] == [1]


@pytest.mark.parametrize(
    ("first", "used"),
    [(answer(status=503), True), (tidy(TODAY - 5 * WEEK, [1] * 60), True), (tidy(TODAY - DAY, [1] * 60), False)],
    ids=["failed", "dead", "a day late"],
)
def test_fallback(publisher, load, first, used):
    panel = load(publisher.serve("/data.csv", first), fallback=publisher.serve("/mirror.csv", GOOD)).panel(TODAY)
    assert bool(findings(panel, "fallback_used")) == used
    assert np.nanmax(panel.values["cases"]) == (10 if used else 1)


def test_both_failures_are_told(publisher, load):
    with pytest.raises(EpiBoletimError, match=r"503.*fallback failed too.*absent\.csv"):
        load(publisher.serve("/data.csv", answer(status=503)), fallback="absent.csv")


def catalogue(publisher, lists, day="15-03-2021"):
    """`lists` has each year's patients."""
    files = [publisher.serve(f"/INFLUD{year}-{day}.csv", line_list(patients)) for year, patients in lists.items()]
    data = json.dumps({"props": {"pageProps": {"resources": [{"url": url} for url in [*files, "/dicionario.pdf"]]}}})
    return publisher.serve("/dataset", f'<html><script id="__NEXT_DATA__" type="application/json">{data}</script>')


def patients(onset, count, **columns):
    return [{"DT_SIN_PRI": onset, "DT_DIGITA": onset} | columns] * count


def test_line_lists_are_found_in_the_catalogue_and_only_counts_are_kept(publisher, load, tmp_path):
    page = catalogue(publisher, {year: [{"DT_SIN_PRI": f"20{year}-02-25"}] * (year - 18) for year in (19, 20, 21)})
    for _ in range(2):
        assert np.nansum(load(page).panel(TODAY).values["cases"]) == 2 + 3
    assert [len(publisher.requests[f"/INFLUD{year}-15-03-2021.csv"]) for year in (19, 20, 21)] == [0, 1, 1]
    assert kept(tmp_path)[0].splitlines() == [
        "location,name,onset_week,entered,new_cases,new_deaths,new_admissions,"
        "virus_sars2_cases,virus_flu_untyped_cases,deaths_dated",
        "317070,Varginha,2020-02-23,2021-03-15,2,0,0,2,0,1",
        "317070,Varginha,2021-02-21,2021-03-15,3,0,0,3,0,1",
    ]


@pytest.mark.parametrize(("last_year", "total", "refused"), [(40, 343, False), (30, 340, True)])
def test_a_new_years_file_keeps_the_years_held_and_is_compared_where_both_cover(
    publisher, load, last_year, total, refused
):
    old = {19: patients("2019-06-03", 300), 20: patients("2020-12-21", 40)}
    load(catalogue(publisher, old, "28-12-2020"), dt.date(2020, 12, 28))
    for day in (11, 18):
        today = dt.date(2021, 1, day)
        lists = old | {20: patients("2020-12-21", last_year), 21: patients("2021-01-04", 3, DT_DIGITA=str(today))}
        panel = load(catalogue(publisher, lists, f"{day}-01-2021"), today).table()
        assert panel["new_cases"].sum() == total
    assert bool(findings(load(catalogue(publisher, lists), today).panel(today), "older_file")) == refused


def test_a_new_years_short_file_still_counts_in_the_state(publisher, load):
    towns = [{"CO_MUN_RES": f"14{n:04}", "DT_SIN_PRI": "2020-12-21"} for n in range(1, 9)]
    page = catalogue(publisher, {20: towns, 21: patients("2021-03-15", 3, CO_MUN_RES="140001")})
    assert sum(column(load(page), "new_cases", "RR")) == 8 + 3


def test_init_then_run_gives_todays_bulletins(publisher, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOLETIM_MONITORS__COVID_19__MODELS", '["baseline"]')
    succeed("init", "--home", tmp_path)
    settings, folder = tmp_path / "epiboletim.toml", "/infogripe/Boletim_InfoGripe/main/Dados/InfoGripe"
    settings.write_text(re.sub(r"https://[^/]+", publisher.serve("", ""), settings.read_text()))
    today = load_settings(settings).today()
    assert all("//127.0.0.1:" in source.location for source in load_settings(settings).monitors["covid-19"].sources)
    saturday, places = today - DAY * ((today.weekday() + 2) % 7 or 7), ["BR", *(state.id for state in STATES[:2])]
    cases, deaths = [200] * 20 + list(range(220, 420, 20)), [40] * 27 + [32, 26, 12]
    publisher.serve(
        f"{folder}/estados_e_pais_serie_estimativas_virus_sem_filtro_febre.csv",
        infogripe_by_virus(saturday, cases, places, brazil=2),
    )
    publisher.serve(
        f"{folder}/obitos_semanais_fx_etaria_virus_sem_filtro_febre.csv",
        infogripe_by_age(saturday, deaths, places, brazil=2),
    )
    result = succeed("run", "--home", tmp_path, "--no-send", "--monitor", "covid-19")
    assert "3 editions written" in result.stdout
    assert "out of date" not in result.stderr
    assert invoke("status", "--home", tmp_path).exit_code == 0
    for region in places:
        published = figures(tmp_path, region, today)
        assert published["observed"]["total_deaths"] == sum(deaths) * (2 if region == "BR" else 1)
        assert "'stale'" not in str(published)
    forecasts = pd.concat(pd.read_csv(edition(tmp_path, region, today) / "previsoes.csv") for region in places)
    medians = (
        forecasts.query("output_type_id == 0.5 and location != 'BR'").groupby(["target", "location"])["value"].first()
    )
    # The last count published was 200, and the last week's deaths 12.
    assert medians["cases"].tolist() == pytest.approx([400] * 2, rel=0.1)
    assert medians["deaths"].tolist() == pytest.approx([40] * 2, rel=0.15)
