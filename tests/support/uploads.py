"""Sending files through the office's pages, and reading what they say."""

import html
import io
import re
from urllib.parse import urljoin

import pytest

from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.system.settings import LiveSettings
from epiboletim.bot.uploads import child

VARGINHA, LAVRAS = "317070 VARGINHA", "313820 LAVRAS"
RISING = [12, 15, 14, 22, 31, 38, 52, 61, 83, 96, 118, 131, 150, 139]


def tabnet_table(towns, year=2025, disease="DENGUE", totals=None):
    """Weeks across, as TabNet exports them. `totals` are the towns that its totals were added up from."""
    weeks, summed = range(1, len(next(iter(towns.values()))) + 1), totals or towns
    rows = [[f'"{town}"', *(n or "-" for n in counts), sum(summed[town])] for town, counts in towns.items()]
    lines = [
        f"{disease} - Notificações registradas no Sistema de Informação de Agravos de Notificação - Minas Gerais",
        "Casos Prováveis por Município de residência e Semana epidem. 1º Sintomas(s)",
        f"Período:{year}",
        ";".join(['"Município de residência"', *(f'"Semana {week:02}"' for week in weeks), '"Total"']),
        *(";".join(map(str, row)) for row in rows),
        ";".join(map(str, ['"Total"', *map(sum, zip(*summed.values(), strict=True)), sum(map(sum, summed.values()))])),
        " Fonte: Ministério da Saúde/SVSA - Sistema de Informação de Agravos de Notificação - Sinan Net",
    ]
    return "\r\n".join([*lines, ""]).encode("latin-1")


@pytest.fixture
def in_this_process(monkeypatch):
    """A child takes a second to start."""
    monkeypatch.setattr(child, "confined", lambda _, task, content, *limits: child.in_the_child(task, content))


class Shown:
    """The page that a request leads to. `answer` and `keep` post its form as a browser would."""

    def __init__(self, client, response):
        while response.status_code in (302, 303) or "Lendo o arquivo" in response.text:
            response = client.get(urljoin(response.request.path, response.location or ""))
        self.client, self.path, self.status = client, response.request.path, response.status_code
        self.html = response.text
        body = re.sub(r"(?s)<(style|details|svg).*?</\1>", "", response.text)
        self.text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", body)).split())

    @property
    def asked(self):
        form = re.sub(r"(?s)<details.*?</details>|O novo boletim.*", "", self.html)
        return list(dict.fromkeys(map(html.unescape, re.findall(r'name="r:([^"]*)"', form))))

    @property
    def can_be_kept(self):
        return 'value="guardar"' in self.html

    def answer(self, answers=(), **more):
        given = {f"r:{key}": value for key, value in (dict(answers) | more).items()}
        return Shown(self.client, self.client.submit(self.path, acao="reler", **given))

    def keep(self, **fields):
        assert self.can_be_kept, self.text
        return Shown(self.client, self.client.submit(self.path, acao="guardar", **{"revisar": "1"} | fields))


def send(client, content, monitor="+", name="casos.csv"):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return Shown(client, client.submit("/admin/dados/enviar", boletim=monitor, arquivo=(file, name)))


def settings_now(client):
    return LiveSettings(client.home, client.settings).now()


def loaded(client, monitor="dengue"):
    """As a run has it."""
    settings = settings_now(client)
    return fetchers(client.home, settings, Choices([monitor]), settings.today())[monitor]()


def held(client, monitor="dengue", place="MG", column="new_cases"):
    table = loaded(client, monitor).dataset.table()
    return table[table["location"] == place][column].dropna().astype(int).tolist()
