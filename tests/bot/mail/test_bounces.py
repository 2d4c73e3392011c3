import base64
import imaplib
import mailbox
import socket
import subprocess
import sys
from contextlib import closing

import pytest
from click.testing import CliRunner
from pydantic import ValidationError

from epiboletim.bot.cli import main
from epiboletim.bot.mail.bounces import take_report
from epiboletim.bot.mail.mailboxes import read_mailbox
from epiboletim.bot.store.database import connect, transaction
from epiboletim.bot.store.subscribers import Choice, subscribe
from epiboletim.bot.system.errors import EpiBoletimError
from support.editions import DAY
from support.relay import eventually, free_port
from support.returns import NO_USER, notice, report
from support.serving import LAST_DAY, add_reader, command, query, settings_for

ANA, BIA = "ana@example.org", "bia@example.org"


@pytest.fixture
def sent(newsroom):
    """The bulletin that Ana got. Bia got one too."""
    for address in (ANA, BIA):
        add_reader(newsroom.home, address, frequency="alert")
    newsroom.run("dengue")
    return newsroom.relay.to(ANA)[0].raw


def retired(home):
    return [email for (email,) in query(home, "SELECT email FROM subscribers WHERE status = 'bounced'")]


def take(home, raw):
    with connect(home) as db:
        return take_report(db, raw)


def test_only_a_dead_address_is_retired(home, sent):
    cases = [
        ("failed", "5.1.1", NO_USER, "retired"),
        ("failed", "5.0.0", "550-5.1.1 The email account that you tried to reach does not exist", "retired"),
        ("failed", "5.0.0", "550 No such user here", "retired"),
        ("failed", "5.1.10", "550 5.1.10 RESOLVER.ADR.RecipientNotFound; Recipient not found", "retired"),
        ("failed", "5.1.1", "", "retired"),
        ("failed", "5.4.4", "Host or domain name not found. Name service error: Host not found", "undelivered"),
        ("failed", "5.2.2", "552 5.2.2 Mailbox full", "undelivered"),
        ("failed", "5.0.0", "550 mailbox unavailable: quota exceeded", "undelivered"),
        ("failed", "5.7.1", "550 5.7.1 Message rejected as spam", "undelivered"),
        ("failed", "5.7.1", "550 user unknown or message blocked", "undelivered"),
        ("failed", "5.1.8", "550 5.1.8 Sender address rejected", "undelivered"),
        ("failed", "4.4.7", "Delivery time expired", "undelivered"),
        ("failed", "4.1.1", "450 4.1.1 User unknown in local recipient table", "undelivered"),
        ("delayed", "4.1.1", NO_USER, "delayed"),
        ("delivered", "2.0.0", "250 OK", "other"),
    ]
    for action, status, words, verdict in cases:
        query(home, "UPDATE subscribers SET status = 'active'")
        query(home, "UPDATE messages SET status = 'sent', error = ''")
        assert take(home, report(sent, ANA, action, status, words)) == verdict, words
        assert retired(home) == [ANA] * (verdict == "retired")
        assert not query(home, "SELECT 1 FROM messages WHERE error LIKE '%@%'")


@pytest.mark.parametrize("form", ["headers only", "encoded", "capitals", "qmail", "exim"])
def test_a_report_is_read_in_the_forms_that_servers_write(home, sent, form):
    headers = sent.partition(b"\r\n\r\n")[0]
    raw = {
        "headers only": report(headers, ANA, quoted_as="text/rfc822-headers"),
        "encoded": report(
            base64.encodebytes(headers), ANA, quoted_as="text/rfc822-headers\nContent-Transfer-Encoding: base64"
        ),
        "capitals": report(sent, ANA.upper()),
    }.get(form) or notice(form, sent, ANA, NO_USER)
    assert take(home, raw) == "retired" and retired(home) == [ANA]


def test_what_is_not_about_our_message_to_that_address_retires_no_one(home, sent):
    unknown = sent.replace(b"Message-ID: <", b"Message-ID: <x")
    reply = b"From: ana@example.org\nAuto-Submitted: auto-replied\nSubject: Fora\n\n" + notice(
        "qmail", sent, ANA, NO_USER
    )
    assert take(home, report(unknown, ANA)) == take(home, report(sent, BIA)) == "foreign"
    assert {take(home, raw) for raw in (reply, sent, b"", b"\xff\x00" * 999, report(sent, ANA)[:300])} == {"other"}
    assert take(home, notice("qmail", sent, ANA, "552 mailbox is full")) == "undelivered"
    assert retired(home) == []


def test_an_old_report_does_not_undo_a_new_confirmation(home, sent):
    assert take(home, report(sent, ANA)) == "retired"
    with connect(home) as db, transaction(db):
        subscribe(db, ANA, Choice(frozenset({"SE"})), "confirmed")
    assert take(home, report(sent, ANA)) == "known"
    query(home, "UPDATE messages SET status = 'sent', error = ''")
    assert take(home, report(sent, ANA)) == "undelivered" and retired(home) == []


def test_an_alert_that_came_back_is_told_again(newsroom, sent):
    take(newsroom.home, report(sent, ANA, status="5.2.2", words="552 mailbox full"))
    assert [message.recipient for message in newsroom.run("dengue", LAST_DAY + DAY)] == [ANA]


def test_a_report_can_be_piped(home, sent):
    piped = b"From MAILER-DAEMON Sat Mar 20 20:00:00 2021\n" + report(sent, ANA)
    result = CliRunner().invoke(main, ["bounces", "--home", str(home.root)], input=piped)
    assert (result.exit_code, result.stdout) == (0, "Returned mail: 1 from a dead address, now retired.\n")
    assert retired(home) == [ANA]


@pytest.mark.parametrize("kind", [mailbox.Maildir, mailbox.mbox])
def test_a_mailbox_on_disk_is_read_and_left_as_it_was(home, sent, kind):
    home.settings.write_text('mail.bounces = "returns"')
    assert "cannot be read" in command(home, "bounces", "--mailbox").stderr
    with closing(kind(home.root / "returns")) as box:
        for raw in (b"From: a@example.org\n\nOla", report(sent, ANA)):
            box.add(raw)
    files = [path for path in (home.root / "returns", *home.root.glob("returns/*/*")) if path.is_file()]
    before = [path.read_bytes() for path in files]
    assert "1 from a dead address, now retired, 1 with no report" in command(home, "bounces", "--mailbox").stdout
    assert "none" in command(home, "bounces", "--mailbox").stdout
    assert [path.read_bytes() for path in files] == before and retired(home) == [ANA]
    assert not query(home, "SELECT 1 FROM service_state WHERE name = 'bounces_fault'")


@pytest.fixture
def imap_port():
    port = free_port()
    options = ["--host", "127.0.0.1", "--port", str(port), "--no-tls", "--no-service", "managesieve", "dict"]
    with subprocess.Popen([sys.executable, "-c", "from pymap.main import main; main()", *options]) as server:

        def listening():
            with socket.socket() as probe:
                return server.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            eventually(listening)
            yield port
        finally:
            server.kill()


def test_an_imap_folder_is_read_from_where_the_last_reading_stopped(home, sent, imap_port):
    def read(login="demouser:demopass", folder="Devoluções", scheme="imap"):
        settings = settings_for(mail={"bounces": f"{scheme}://{login}@127.0.0.1:{imap_port}/{folder}"})
        with connect(home) as db:
            return read_mailbox(db, home, settings)

    with imaplib.IMAP4("127.0.0.1", imap_port) as client:
        client.login("demouser", "demopass")
        client.create(folder := "Devolu&AOcA9Q-es")
        assert read() == {}
        client.append(folder, None, None, report(sent, ANA, "delayed"))
        assert (read(), read()) == ({"delayed": 1}, {})
        client.append(folder, None, None, report(sent, ANA))
        assert read() == {"retired": 1} and retired(home) == [ANA]
        client.select(folder)
        assert client.search(None, "UNSEEN")[1] == [b"1 2"]
    faults = {"refused the login": {"login": "demouser:errada"}, "no folder": {"folder": "x"}}
    for words, wrong in (faults | {"cannot read": {"scheme": "imap+starttls"}}).items():
        with pytest.raises(EpiBoletimError, match=words) as caught:
            read(**wrong)
        assert "errada" not in str(caught.value)


@pytest.mark.parametrize(
    "location", ["imap://u:segredo@mail.example.org", "pop3://u:segredo@a", "imaps://u:segredo#@a"]
)
def test_a_bad_setting_is_refused_without_quoting_the_password(location):
    with pytest.raises(ValidationError, match="imaps://") as caught:
        settings_for(mail={"bounces": location})
    assert "segredo" not in str(caught.value)
