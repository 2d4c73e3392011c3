"""`serve` as a real process, with a real relay, source and browser."""

import resource
import subprocess
import sys
from pathlib import Path

import psutil
import requests

from epiboletim.bot.sources.loading import load_sources
from epiboletim.config.sources import FetchSettings, SourceSettings
from support.browser import serious_findings, sideways_scroll
from support.mailing import mail_through_kills
from support.relay import eventually
from support.scheduled import OPERATOR, ScheduledService, live_through
from support.serving import LAST_DAY, Service, add_reader, command, query, table

ANA, BIA = "ana@example.org", "bia@example.org"


def assert_fits_a_phone(page):
    assert sideways_scroll(page) == 0 and serious_findings(page) == []


def wait_out_the_welcome(home):
    """It takes the editions that exist when its child has started, and here there should be none yet."""
    eventually(lambda: query(home, "SELECT welcome_owed FROM signups WHERE confirmed") == [(0,)])


def test_a_reader_subscribes_gets_the_bulletin_and_leaves(home, relay, source, page):
    add_reader(home, BIA)
    with ScheduledService(home, relay, source, LAST_DAY) as service:
        page.goto(f"{service.url}/assinar")
        assert_fits_a_phone(page)
        page.get_by_label("Seu e-mail").fill(ANA)
        page.get_by_label("Sergipe").check()
        page.get_by_role("button", name="Assinar").click()
        page.goto(eventually(lambda: relay.to(ANA))[0].link("confirmar"))
        page.get_by_role("button", name="Confirmar").click()
        page.get_by_role("link", name="Alterar preferências").click()
        page.get_by_role("heading", name="Seus dados").wait_for()
        assert_fits_a_phone(page)
        assert source.requests == 0
        wait_out_the_welcome(home)

        days = live_through(service, 2)
        first = next(days)
        (_, bulletin) = relay.to(ANA)
        assert bulletin.subject.startswith("Sergipe") and bulletin.subject.endswith("20/03/2021")
        pdf = service.get("/covid-19/SE/2021-03-20/boletim.pdf").content
        assert [part.get_content() for part in bulletin.parts("application/pdf")] == [pdf]
        page.set_content(bulletin.html)
        assert_fits_a_phone(page)
        page.get_by_role("link", name="Cancelar a assinatura").click()
        page.get_by_role("button", name="Cancelar assinatura").click()
        page.get_by_role("heading", name="Assinatura cancelada").wait_for()

        second = next(days)
        assert (len(relay.to(ANA)), len(relay.to(BIA)), relay.to(OPERATOR)) == (2, 2, [])
        assert second["megabytes"] - first["megabytes"] < 3
        libraries = " ".join(mapped.path for mapped in psutil.Process(service.process.pid).memory_maps())
        assert not [name for name in ("pandas", "matplotlib", "pango") if name in libraries]
        assert service.stop() == 0
        assert "@" not in service.log and bulletin.link("cancelar").split("/")[-1] not in service.log


def test_a_restart_in_mid_run_and_a_manual_run_beside_it_make_one_edition_and_one_mail(home, relay, source):
    add_reader(home, ANA)
    with ScheduledService(home, relay, source, LAST_DAY) as service:
        source.gate.clear()
        service.evening()
        eventually(lambda: source.requests)
        assert service.get("/assinar").status_code == 200
        (child,) = service.children()
        assert service.stop() == 0 and not child.is_running()

        service.start()
        eventually(lambda: source.requests > 1)
        manual = service.launch("run")
        eventually(lambda: "another run" in service.log)
        source.gate.set()
        assert manual.wait(180) == 0
        service.settle()
        assert service.runs() == ["published", "no_news"]
    assert [message.recipient for message in relay.received] == [ANA]
    assert query(home, "SELECT count(*) FROM results") == [(1,)]


def test_a_run_is_stopped_at_its_deadline_and_the_operator_is_told(home, relay, source):
    with ScheduledService(home, relay, source, LAST_DAY, deadline=0.01) as service:
        source.gate.clear()
        service.evening()
        eventually(lambda: any("stopped at its deadline" in alert.text for alert in relay.to(OPERATOR)))
        assert service.get("/healthz").status_code == 503 and service.problems() == ["failed"]
        assert not service.children()


def test_a_source_that_turns_into_html_is_alerted_once_and_the_container_stays_up(home, relay, source):
    def container_health():
        script = Path(__file__).parents[3] / "scripts" / "epiboletim-healthcheck"
        return subprocess.run([sys.executable, script], env={"EPIBOLETIM_WEB__PORT": str(service.port)}).returncode

    add_reader(home, ANA)
    with ScheduledService(home, relay, source, LAST_DAY, retries=1) as service:
        kept = [SourceSettings(location=source.url)]
        source.body = table(LAST_DAY, ["SE"])
        load_sources(home, "covid-19", kept, FetchSettings(), LAST_DAY, LAST_DAY)
        source.body = "<!DOCTYPE html><html><body>Em manutenção</body></html>"
        service.set_clock("19:30")
        eventually(lambda: len(service.runs()) == 2 and service.is_idle())
        assert service.get("/healthz").status_code == 503 and service.problems() == ["source"]
        assert (len(relay.to(OPERATOR)), len(relay.to(ANA))) == (1, 1)
        assert container_health() == 0
        query(home, "UPDATE runs SET status = 'failed'")
        assert container_health() == 1


def test_a_full_disk_damages_nothing_and_the_day_goes_out_once_there_is_room(home, relay, source):
    add_reader(home, ANA)
    service = ScheduledService(home, relay, source, LAST_DAY, retries=5)
    service.environment["PYTHONDONTWRITEBYTECODE"] = "1"  # under the limit, Python 3.11 leaves .pyc files cut short
    with service:
        limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        service.evening()
        eventually(lambda: source.requests)
        refused = requests.post(f"{service.url}/assinar", {"email": BIA, "regiao": "SE"}, timeout=60)
        assert (refused.status_code, service.get("/").status_code) == (503, 200)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
        eventually(lambda: "published" in service.runs() and service.is_idle())
        assert service.runs() == ["failed", "published"] and not service.problems()
    assert len(relay.to(ANA)) == 1 and query(home, "PRAGMA integrity_check") == [("ok",)]


def test_everyone_deliverable_is_reached_through_kills_and_refusals(published):
    published.settings.unlink()
    figures = mail_through_kills(published, readers=100, kills=1)
    assert (figures["delivered"], figures["repeated"], figures["answers 450"]) == (98, 1, 5) and figures["answers 421"]


def test_with_no_settings_it_fetches_nothing_and_mails_what_is_run_by_hand(home, relay, tmp_path):
    (tmp_path / "data.csv").write_text(table(LAST_DAY, ["SE"]))
    with Service(home, relay) as service:
        eventually(lambda: "fetching nothing" in service.log)
        assert not service.problems()
        second = subprocess.run(
            [sys.executable, "-m", "epiboletim", "serve", "--port", "0"], env=service.environment, capture_output=True
        )
        assert second.returncode == 1 and b"another `epiboletim serve`" in second.stderr

        requests.post(f"{service.url}/assinar", {"email": ANA, "regiao": "SE"}, timeout=60)
        requests.post(eventually(lambda: relay.received)[0].link("confirmar"), timeout=60)
        wait_out_the_welcome(home)
        home.settings.write_text('workers = 1\nmonitors.covid-19.models = ["baseline"]')
        data = ["--data", tmp_path / "data.csv"]
        command(home, "replay", *data, "--from", "2021-03-19", "--to", "2021-03-19")
        assert query(home, "SELECT count(*) FROM announcements") == [(0,)]
        command(home, "run", *data, "--date", LAST_DAY, "--queue-only")
        assert eventually(lambda: relay.received[1:])[0].subject.startswith("[Edição de 20/03/2021] Sergipe")
