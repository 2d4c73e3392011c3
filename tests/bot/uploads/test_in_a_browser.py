"""An office's first two weeks, in Chromium, against `serve` and a mail relay. SHOTS names a folder for pictures."""

import datetime as dt
import os
import time
from pathlib import Path

from playwright.sync_api import expect

from epiboletim.bot.system.home import Home
from support.admin import ADMIN
from support.browser import DESKTOP, PHONE, browser, page, serious_findings, sideways_scroll  # noqa: F401
from support.relay import eventually
from support.serving import Service, add_reader, query
from support.uploads import LAVRAS, RISING, VARGINHA, tabnet_table

READER, NOTE = "leitora@example.org", "Mutirão no sábado. <b>Sem negrito.</b>"
TUESDAY = dt.datetime(2025, 4, 8, 13, tzinfo=dt.UTC)  # after week 14
PATIENCE = 180_000


class Nurse:
    def __init__(self, page, relay, folder):  # noqa: F811
        self.page, self.relay, self.clicks, self.pictures = page, relay, 0, 0
        self.service = Service(Home(folder / "home"), operator__admins=ADMIN, smtp_url=relay.url)
        self.clock, path = folder / "clock", [str(Path(__file__).parents[2] / "support/clock")]
        path = os.pathsep.join(filter(None, [*path, os.environ.get("PYTHONPATH")]))
        self.service.environment |= {"EPIBOLETIM_BASE_URL": self.service.url}
        self.service.environment |= {"PYTHONPATH": path, "TEST_CLOCK": str(self.clock)}
        self.wake_on(TUESDAY)
        page.set_default_timeout(PATIENCE)

    def wake_on(self, instant):
        self.clock.with_suffix(".new").write_text(offset := str(instant.timestamp() - time.time()))
        self.clock.with_suffix(".new").replace(self.clock)
        if self.service.process:
            followed = self.clock.with_suffix(f".{self.service.process.pid}")
            eventually(lambda: followed.exists() and followed.read_text() == offset)

    def click(self, name, role="button"):
        self.clicks += 1
        self.page.get_by_role(role, name=name).first.click()

    def sees(self, words):
        expect(self.page.get_by_text(words).first).to_be_visible(timeout=PATIENCE)

    def looks(self, name, audit=False):
        self.pictures += 1
        for size in (DESKTOP, PHONE):
            self.page.set_viewport_size(size)
            if folder := os.environ.get("SHOTS"):
                self.page.screenshot(path=f"{folder}/{self.pictures:02}-{name}-{size['width']}.png", full_page=True)
            assert sideways_scroll(self.page) == 0, name
        assert not audit or serious_findings(self.page) == []

    def links(self):
        return [mail.link("entrar") for mail in self.relay.to(ADMIN) if "/entrar/" in mail.text]

    def enters(self):
        earlier = len(self.links())
        self.page.goto(f"{self.service.url}/admin")
        self.page.get_by_label("Seu e-mail").fill(ADMIN)
        self.click("Receber o link")
        self.clicks += 1
        self.page.goto(eventually(lambda: self.links()[earlier:])[0])
        self.click("Entrar")

    def sends(self, name, content):
        self.clicks += 1
        self.page.get_by_label("Arquivo", exact=True).set_input_files({"name": name, "mimeType": "", "buffer": content})
        self.click("Enviar e conferir")


def test_from_an_empty_folder_to_a_reader_and_then_a_mistyped_week(page, relay, tmp_path):  # noqa: F811
    nurse, lavras = Nurse(page, relay, tmp_path), [count // 3 for count in RISING]
    with nurse.service as service:
        add_reader(service.home, READER, ["317070"])
        nurse.enters()
        nurse.sees("O primeiro boletim")
        nurse.looks("first", audit=True)
        nurse.sends("sinan_cnv_dengue.csv", tabnet_table({LAVRAS: lavras, VARGINHA: RISING}))
        page.get_by_label("Local do boletim").select_option(label="Varginha/MG")
        page.get_by_label("População do local").fill("136.467")
        nurse.looks("preview", audit=True)
        nurse.click("Guardar e preparar a edição")
        nurse.click("Ler e aprovar", "link")
        nurse.click("Ler Varginha", "link")
        nurse.sees("SE 14")
        nurse.looks("edition")
        nurse.clicks += 1
        page.go_back()
        page.get_by_label("Nota da equipe").fill(NOTE)
        nurse.looks("review")
        assert relay.to(READER) == []
        nurse.click("Aprovar e enviar")
        nurse.sees("A edição está no site e segue para os assinantes")
        (mail,) = eventually(lambda: relay.to(READER))
        assert "Varginha" in mail.subject and NOTE in mail.text
        assert nurse.clicks == 10  # as README.md says

        # A week later, and with review turned off, 125 is typed as 1250.
        page.goto(f"{service.url}/admin/ajustes")
        nurse.click("Desligar a revisão")
        nurse.sees("As edições saem sem esperar aprovação")
        nurse.wake_on(TUESDAY + dt.timedelta(weeks=1))
        nurse.enters()
        nurse.click("Dados", "link")
        nurse.sends("semana 15.csv", tabnet_table({LAVRAS: [*lavras, 40], VARGINHA: [*RISING[:-1], 168, 1250]}))
        nurse.sees("Célula P6")
        nurse.looks("mistyped", audit=True)
        nurse.click("Guardar mesmo assim")
        nurse.sees("A edição de 15/04/2025 aguarda aprovação")
        nurse.looks("waiting")
        eventually(lambda: [mail for mail in relay.to(ADMIN) if "15/04/2025" in mail.text])
        assert len(relay.to(READER)) == 1 and service.get("/dengue/317070/2025-04-15/").status_code == 404

        nurse.click("Dados", "link")
        nurse.looks("files")
        nurse.click("Retirar semana 15.csv", "link")
        nurse.sees("Volta a valer “sinan_cnv_dengue.csv”")
        nurse.looks("withdrawing")
        nurse.click("Retirar o arquivo")
        nurse.looks("withdrawn")
        nurse.click("acompanhe em Situação", "link")
        nurse.sees("Rodar agora")
        nurse.looks("restored")
        last = query(service.home, "SELECT status, last_data_date FROM runs ORDER BY id DESC LIMIT 1")
        assert last == [("no_news", "2025-04-05")]
        assert query(service.home, "SELECT state FROM reviews") == [("released",), ("replaced",)]
        assert len(relay.to(READER)) == 1
