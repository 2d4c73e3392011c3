"""The office's pages, as an admin who has entered sees them."""

import re

import pytest

from epiboletim.bot.store.admins import issue_pass
from epiboletim.bot.store.database import connect
from epiboletim.bot.system.home import Home
from support.serving import settings_for
from support.web import client_of

ADMIN, COLLEAGUE = "enfermeira@example.org", "chefia@example.org"


def entry_link(home, site="", admin=ADMIN):
    with connect(home) as db:
        return f"{site}/admin/entrar/{issue_pass(db, 'link', admin)}"


def token_in(response):
    return re.search(r'name="csrf_token" value="([^"]+)"', response.text)[1]


def visitor(home, **changes):
    """A client with no session, of a site that has admins. `changes` are settings."""
    operator = {"admins": [ADMIN, COLLEAGUE]} | changes.pop("operator", {})
    settings = settings_for(operator=operator, **changes)
    client = client_of(home, settings)
    client.home, client.settings = home, settings
    return client


def signed_in(home, admin=ADMIN, **changes):
    """Its `submit(path, **fields)` posts a form with the token."""
    client, link = visitor(home, **changes), entry_link(home, admin=admin)
    assert client.post(link, data={"csrf_token": token_in(client.get(link))}).status_code == 303
    client.token = token_in(client.get(link))
    client.submit = lambda path, **fields: client.post(path, data={"csrf_token": client.token, **fields})
    return client


@pytest.fixture
def office(tmp_path):
    return signed_in(Home(tmp_path / "home"))
