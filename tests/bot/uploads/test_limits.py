"""Large and hostile uploads, and a kill, against a real `serve`."""

import gzip
import os
import socket
from pathlib import Path
from urllib.parse import urljoin

import pytest
import requests

from epiboletim.bot.system.home import Home
from epiboletim.bot.uploads.child import examine_apart
from epiboletim.bot.uploads.preview import Task
from epiboletim.config.settings import Settings
from support.admin import ADMIN, entry_link, token_in
from support.lists import ill_on, sinan
from support.relay import eventually
from support.serving import Service, query

LIST = sinan([ill_on(f"2024-03-{n % 30 + 1:02}") for n in range(15_000)]).encode()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(Home(tmp_path_factory.mktemp("home")), operator__admins=ADMIN, uploads__max_megabytes=3) as running:
        running.browser, link = requests.Session(), entry_link(running.home, running.url)
        running.browser.post(link, {"csrf_token": token_in(running.browser.get(link))})
        yield running


def begun(service, length, signed_in=True, path="/admin/dados/enviar"):
    """A connection that has sent an upload's headers."""
    cookie = "; ".join(map("=".join, service.browser.cookies.items())) if signed_in else ""
    connection = socket.create_connection(("127.0.0.1", service.port), timeout=20)
    connection.sendall(
        f"POST {path} HTTP/1.1\r\nHost: x\r\nCookie: {cookie}\r\nContent-Length: {length}\r\n"
        "Content-Type: multipart/form-data; boundary=b\r\n\r\n".encode()
    )
    return connection


def answer(connection):
    with connection, connection.makefile("rb") as stream:
        return stream.read().decode()


def upload(service, content):
    fields = {"csrf_token": token_in(service.browser.get(f"{service.url}/admin/dados"))}
    return service.browser.post(f"{service.url}/admin/dados/enviar", fields, files={"arquivo": ("a.csv", content)})


def test_a_body_that_is_too_large_or_from_a_stranger_is_answered_before_it_is_sent(service):
    refusal = answer(begun(service, 10**10))
    assert " 413 " in refusal[:15] and "limite de 3 MB" in refusal
    assert "admin/entrar" in answer(begun(service, 2_000_000, signed_in=False))
    assert " 413 " in answer(begun(service, 2_000_000, path="/admin/sair"))[:15]
    assert " 413 " in answer(begun(service, 2_000_000, path="/assinar"))[:15]


def test_only_a_few_large_bodies_are_taken_at_once_and_none_is_written_out(service):
    descriptors = Path(f"/proc/{service.process.pid}/fd")
    waiting = [begun(service, 2_900_000) for _ in range(3)]
    for connection in waiting:
        connection.sendall(LIST)
    assert " 503 " in answer(begun(service, 2_900_000))[:15]
    assert service.get("/admin/entrar").ok
    opened = [os.path.realpath(path) for path in descriptors.iterdir()]
    assert [name for name in opened if name.endswith("(deleted)")] == []
    for connection in waiting:
        connection.close()


def test_a_list_is_read_by_a_child_and_a_kill_before_it_is_kept_changes_nothing(service):
    shown = eventually(lambda: (response := upload(service, LIST)).ok and response, 20)
    shown = eventually(lambda: "Lendo" not in (page := service.browser.get(shown.url)).text and page)
    assert "15.000" in shown.text
    assert "pandas" not in Path(f"/proc/{service.process.pid}/maps").read_text()

    with begun(service, 2_900_000) as connection:
        connection.sendall(LIST)
        service.kill()
    service.start()
    late = service.browser.post(urljoin(service.url, shown.url), {"csrf_token": token_in(shown), "acao": "guardar"})
    assert "envie-o de novo" in late.text and query(service.home, "SELECT * FROM uploads") == []
    assert [path for path in service.home.root.rglob("*") if path.is_file() and b"Sigiloso" in path.read_bytes()] == []


@pytest.mark.parametrize(
    ("limits", "code"), [({"deadline_seconds": 0.05}, "too_slow"), ({"memory_megabytes": 300}, "too_much_memory")]
)
def test_the_child_is_ended_at_its_limits(tmp_path, limits, code):
    content = gzip.compress(os.urandom(20_000) * 50, 1) * 400  # 400 MB, which is no bomb by its ratio
    preview, kept = examine_apart(Task(Home(tmp_path), Settings(uploads=limits), None, [], "a.gz"), content)
    assert (preview.refusal["code"], kept) == (code, b"")
