import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from werkzeug.exceptions import ServiceUnavailable

from epiboletim.bot.archive import editions as archived
from epiboletim.bot.system.children import Ending
from epiboletim.bot.web import renders
from support.relay import eventually
from support.serving import LAST_DAY, settings_for
from support.web import client_of


def test_the_archive_is_served_at_its_own_paths(published):
    client = client_of(published, settings_for())
    for path in ("/", "/covid-19/SE/", "/covid-19/SE/2021-03-20/"):
        page = client.get(path)
        assert page.status_code == 200 and "assinar" in page.text and "<!--servidor" not in page.text
        assert client.get(path, headers={"If-None-Match": page.headers["ETag"]}).status_code == 304
    with client.get("/covid-19/SE/2021-03-20/boletim.pdf") as pdf:
        assert pdf.mimetype == "application/pdf" and pdf.data.startswith(b"%PDF")
    assert client.get("/covid-19/SE").headers["Location"] == "./SE/"


def test_no_path_leaves_the_archive(published):
    (published.root / "private.json").write_text("{}")
    (published.archive / "linked.json").symlink_to(published.root / "private.json")
    (published.archive / "up").symlink_to(published.root)
    client = client_of(published, settings_for())
    download = next(path for path in published.root.glob("downloads/**/*") if path.is_file())
    targets = ["epiboletim.sqlite3", "epiboletim.toml", "private.json", download.relative_to(published.root)]
    starts = ["/", "/../", "/%2e%2e/", "/..%2f", "/covid-19/../../", "/..\\", "/up/", f"/%2f{published.root}/"]
    others = ["/linked.json", "/covid-19/.picture.json", "/a%00.html", "/" + "x" * 5000, "/covid-19/SE/2021-02-30/"]
    for path in [f"{start}{target}" for start in starts for target in targets] + others:
        answer = client.get(path)
        assert answer.status_code == 404 and "Página não encontrada" in answer.text, path


def test_made_up_addresses_leave_nothing_in_memory(published, monkeypatch):
    """Early Python 3.12 keeps every interned string for good, and pathlib interns."""
    client, interned, intern = client_of(published, settings_for()), [], sys.intern
    monkeypatch.setattr(sys, "intern", lambda text: interned.append(text) or intern(text))
    for path in ("/made-up", "/made-up/SE/", "/covid-19/made-up/", "/covid-19/SE/2021-03-20/made-up.pdf"):
        assert client.get(path).status_code == 404
    assert [text for text in interned if "made-up" in text] == []


@pytest.mark.parametrize("path", ["/", "/assinar", "/healthz", "/nada", "/cancelar/x"])
def test_every_answer_has_the_security_headers(home, path):
    headers = client_of(home, settings_for()).get(path).headers
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert (headers["Referrer-Policy"], headers["X-Content-Type-Options"]) == ("no-referrer", "nosniff")
    assert "Strict-Transport-Security" in headers and "Set-Cookie" not in headers


def test_a_region_is_rendered_on_its_first_request_and_only_then(published, monkeypatch):
    children, run_child = [], renders.run_child
    monkeypatch.setattr(renders, "run_child", lambda *arguments: children.append(arguments) or run_child(*arguments))
    client = client_of(published, settings_for())
    assert not (published.archive / "covid-19/BA").exists()
    paths = [f"/covid-19/BA/{name}" for name in ("", "ultimo.html", "2021-03-20/", "2021-03-20/boletim.json")]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda path: client.get(path, buffered=True), paths * 2))
    assert [answer.status_code for answer in answers] == [200] * 8 and "Bahia" in answers[2].text
    for path in ("/covid-19/BA/2021-03-18/", "/covid-19/RJ/", "/covid-19/BA/2021-03-20/x.pdf", "/srag/XX/"):
        assert client.get(path).status_code == 404
    assert len(children) == 1 and (published.archive / "covid-19/BA/2021-03-20/boletim.pdf").is_file()


@pytest.mark.parametrize("killed", [False, True])
def test_a_child_that_stands_by_renders_the_next_request_and_a_dead_one_costs_nothing(published, killed):
    pool, before = renders.Renders(published, 1, threading.Event()), set(psutil.Process().children())
    pool.keep_one_ready()
    pool.keep_one_ready()
    (spare,) = set(psutil.Process().children()) - before
    if killed:
        spare.kill()
        eventually(lambda: spare.status() == psutil.STATUS_ZOMBIE)
    pool.wait_for(("covid-19", "BA", LAST_DAY))
    assert (published.archive / "covid-19/BA/2021-03-20/boletim.pdf").is_file() and not spare.is_running()
    pool.keep_one_ready()
    pool.close()
    assert set(psutil.Process().children()) <= before


def test_a_rehearsal_renders_a_stored_edition_and_leaves_the_archive_as_it_was(published, monkeypatch):
    def files():
        return {path: path.stat().st_mtime_ns for path in published.archive.rglob("*")}

    before, made, real = files(), [], archived.render_edition
    monkeypatch.setattr(archived, "render_edition", lambda *arguments: made.append(real(*arguments)))
    archived.rehearse(published)
    assert made[0]["boletim.pdf"].startswith(b"%PDF") and files() == before


def test_renders_and_the_requests_waiting_for_them_are_bounded(home, monkeypatch):
    started, gate, stop = [], threading.Event(), threading.Event()
    monkeypatch.setattr(renders, "run_child", lambda *_: started.append(1) or (gate.wait() and Ending(0, "")))
    pool = renders.Renders(home, 2, stop)
    editions = [("m", str(number), LAST_DAY) for number in range(renders.WAITING_REQUESTS)]
    with ThreadPoolExecutor(len(editions)) as requests:
        waiting = [requests.submit(pool.wait_for, edition) for edition in editions]
        try:
            eventually(lambda: all(map(pool.is_under_way, editions)) and len(started) >= 2)
            with pytest.raises(ServiceUnavailable):
                pool.wait_for(("m", "one more", LAST_DAY))
            assert len(started) == 2
        finally:
            gate.set()
    assert [request.exception() for request in waiting] == [None] * len(started) == [None] * len(editions)
