import datetime as dt
import sqlite3
import ssl
import threading
import time
from urllib.parse import quote

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from epiboletim.bot.mail import smtp
from epiboletim.bot.mail.delivery import Sender, backoff, send_pending
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.store import queue
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from support.relay import Relay, eventually
from support.serving import LAST_DAY, add_reader, command, query, settings_for

ANA = "ana@example.org"
DUE_NOW = "UPDATE messages SET due_at = '2000-01-01T00:00:00+00:00'"


def queue_notes(home, count=1, hours=1):
    """Plain messages to reader0@, reader1@..., which need no edition."""
    for number in range(count):
        email, now = f"reader{number}@example.org", utc_now()
        key, content, expires = add_reader(home, email), {"subject": "s", "text": "t"}, now + dt.timedelta(hours=hours)
        with connect(home) as db:
            queue.enqueue(db, queue.Message(f"id{number}", "alert", key, email, content, now, now, expires))


def states(home):
    return query(home, "SELECT m.status, s.status FROM messages m JOIN subscribers s USING (key) ORDER BY m.id")


@pytest.mark.parametrize(
    ("reply", "message", "reader"),
    [
        ("550 5.1.1 <reader0@example.org>: no mailbox", "failed", "bounced"),
        ("550 5.1.10 null MX", "failed", "bounced"),
        ("550 No such user here", "failed", "bounced"),
        ("550 relay not permitted", "pending", "active"),
        ("550 5.7.1 invalid recipient: your IP is listed", "pending", "active"),
        ("550 5.1.1 Sender address rejected: user unknown", "pending", "active"),
        ("553 5.1.8 bad return path", "pending", "active"),
        ("552 5.2.2 mailbox full", "pending", "active"),
        ("450 4.1.1 user unknown, for now", "pending", "active"),
        ("421 4.3.2 closing", "pending", "active"),
        ("550 5.2.1 The user you are trying to contact is receiving mail at a rate that prevents", "pending", "active"),
        ("550 5.4.1 Recipient address rejected: Access denied. AS(201806281)", "failed", "bounced"),
    ],
)
def test_only_a_dead_address_is_suppressed(home, relay, reply, message, reader):
    queue_notes(home, 2)
    relay.on_rcpt = lambda address: reply if address.startswith("reader0") else None
    send_pending(home, settings_for(relay))
    send_pending(home, settings_for(relay))
    assert states(home) == [(message, reader), ("sent", "active")]
    assert not query(home, "SELECT 1 FROM messages WHERE error LIKE '%@%'")


def test_a_temporary_refusal_waits_and_then_passes_with_the_same_id(home, relay):
    queue_notes(home)
    refused = []
    relay.on_data = lambda message: None if refused else refused.append(message) or "451 4.3.0 later"
    send_pending(home, settings_for(relay))
    send_pending(home, settings_for(relay))
    assert not relay.received
    query(home, DUE_NOW)
    send_pending(home, settings_for(relay))
    assert [message.parsed["Message-ID"] for message in refused + relay.received] == ["<id0@example.org>"] * 2
    assert [backoff(60, failures) for failures in (1, 2, 3, 7, 5000)] == [60, 120, 240, 3600, 3600]


def test_a_relay_slower_than_the_timeout_to_accept_gets_one_copy(home, relay):
    queue_notes(home)
    relay.answer_after = 1.2
    assert send_pending(home, settings_for(relay, mail={"timeout_seconds": 0.5})).counts == {"sent": 1}
    assert (len(relay.received), states(home)) == (1, [("sent", "active")])


@pytest.mark.parametrize("answer_after", [None, 600], ids=["hangs up", "silent"])
def test_a_message_taken_with_no_answer_is_repeated_once_and_much_later(home, relay, monkeypatch, answer_after):
    monkeypatch.setattr(smtp, "VERDICT_SECONDS", 0)
    queue_notes(home)
    relay.answer_after, settings = answer_after, settings_for(relay, mail={"timeout_seconds": 0.5})
    assert send_pending(home, settings).counts == {"unanswered": 1}
    send_pending(home, settings)
    ((due,),) = query(home, "SELECT due_at FROM messages")
    assert len(relay.received) == 1 and dt.datetime.fromisoformat(due) > utc_now() + dt.timedelta(minutes=25)
    for _ in range(2):
        query(home, DUE_NOW)
        send_pending(home, settings)
    assert [message.parsed["Message-ID"] for message in relay.received] == ["<id0@example.org>"] * 2
    assert states(home) == [("failed", "active")]
    assert "did not confirm it" in command(home, "status").output


def test_a_silent_relay_does_not_hold_up_a_stop_and_gets_no_copy_at_the_restart(home, relay, monkeypatch):
    monkeypatch.setattr(smtp, "STOPPING_SECONDS", 0)
    queue_notes(home)
    relay.answer_after, stop = 600, threading.Event()
    threading.Thread(target=lambda: eventually(lambda: relay.received) and stop.set()).start()
    with connect(home) as db:
        assert Sender(home, settings_for(relay), stop).deliver(db).counts == {"unanswered": 1}
    send_pending(home, settings_for(relay))
    assert len(relay.received) == 1


def test_lines_that_start_with_a_dot_arrive_whole(home, relay):
    queue_notes(home)
    query(home, "UPDATE messages SET content = ?", '{"subject": "s", "text": "a\\n.\\n..b\\n."}')
    send_pending(home, settings_for(relay))
    assert relay.received[0].text.split() == ["a", ".", "..b", "."]


def test_a_relay_that_closes_after_five_messages_delays_nobody(home, relay):
    queue_notes(home, 17)
    relay.on_mail = lambda session: "421 4.7.0 enough" if getattr(session, "accepted", 0) >= 5 else None
    assert send_pending(home, settings_for(relay)).counts == {"sent": 17}
    assert len({message.recipient for message in relay.received}) == len(relay.received) == 17


def test_sending_stops_when_everything_is_refused(home, relay):
    queue_notes(home, 15)
    relay.on_rcpt = lambda address: "554 5.7.1 blocked"
    assert "5.7.1" in send_pending(home, settings_for(relay)).fault
    assert len(relay.tried) == 10
    assert set(states(home)) == {("pending", "active")}


def test_mail_outlasts_a_relay_that_is_down(home):
    queue_notes(home, 2)
    relay = Relay()
    assert "cannot use the relay" in send_pending(home, settings_for(relay)).fault
    assert "mail is not going out" in command(home, "status").output
    with relay.running():
        send_pending(home, settings_for(relay))
    assert len(relay.received) == 2
    assert command(home, "status").exit_code == 0


def test_an_old_message_expires_unsent(home, relay):
    queue_notes(home, hours=-1)
    send_pending(home, settings_for(relay))
    assert (states(home), relay.tried) == ([("expired", "active")], [])


def test_the_sending_rate_is_kept(home, relay):
    queue_notes(home, 6)
    start = time.monotonic()
    send_pending(home, settings_for(relay, mail={"per_second": 10}))
    assert time.monotonic() - start >= 0.5 and len(relay.received) == 6


def test_two_senders_at_once_repeat_nothing(home, relay):
    queue_notes(home, 20)
    senders = [threading.Thread(target=send_pending, args=(home, settings_for(relay))) for _ in range(2)]
    for sender in senders:
        sender.start()
    for sender in senders:
        sender.join()
    assert len({message.recipient for message in relay.received}) == len(relay.received) == 20


def test_a_message_accepted_but_not_recorded_is_not_sent_again(home, relay):
    queue_notes(home, 2)
    query(home, "CREATE TRIGGER full BEFORE UPDATE OF status ON messages BEGIN SELECT raise(ABORT, 'disk full'); END")
    courier = Sender(home, settings_for(relay), threading.Event())
    with connect(home) as db:
        for _ in range(3):
            with pytest.raises(sqlite3.Error, match="disk full"):
                courier.deliver(db)
        db.execute("DROP TRIGGER full")
        courier.deliver(db)
    assert [message.recipient for message in relay.received] == ["reader0@example.org", "reader1@example.org"]


def test_a_message_too_large_for_the_relay_goes_without_its_pdf(published, relay):
    add_reader(published, ANA)
    with connect(published) as db:
        announce_edition(db, "covid-19", LAST_DAY)
    queue_bulletins(published, settings_for(relay), LAST_DAY)
    relay.on_data = lambda message: "552 5.3.4 too big" if message.parts("application/pdf") else None
    send_pending(published, settings_for(relay))
    assert ["não traz anexos" in message.text for message in relay.received] == [True]


def test_with_no_relay_messages_go_to_the_outbox_and_the_operator_is_told(home, capsys):
    queue_notes(home, 2)
    send_pending(home, settings_for(mail_from=None, base_url=None))
    files = sorted(home.outbox.glob("*.eml"))
    assert len(files) == 2 and b"To: reader0@example.org\r\n" in files[0].read_bytes()
    assert f"2 written to {home.outbox}, not sent" in capsys.readouterr().err


@pytest.mark.parametrize("missing", ["base_url", "mail_from"])
def test_real_mail_waits_for_the_settings_that_it_needs(home, relay, missing):
    queue_notes(home)
    assert f"{missing} is not" in send_pending(home, settings_for(relay, **{missing: None})).fault
    assert not relay.tried


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


def send_securely(home, authority, scheme, name="127.0.0.1", trusted=True, password="s/enh@ ção"):
    context, relay = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), Relay()
    authority.issue_cert(name).configure_cert(context)
    authority.cert_pem.write_to_path(home.root / "ca.pem")
    options = {"ssl_context": context, "auth_require_tls": False} if scheme == "smtps" else {"tls_context": context}
    relay.url = f"{scheme}://user:{quote(password, safe='')}@127.0.0.1:{relay.port}"
    relay.on_mail = lambda session: None if session.authenticated else "530 5.7.0 log in"

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password.decode() in ("s/enh@ ção", "plain"), handled=False)

    queue_notes(home)
    with relay.running(authenticator=check, **options):
        report = send_pending(home, settings_for(relay, mail={"ca_file": home.root / "ca.pem" if trusted else None}))
    return report.fault, len(relay.received)


@pytest.mark.parametrize("scheme", ["smtps", "smtp+starttls"])
class TestTls:
    @pytest.mark.parametrize("password", ["s/enh@ ção", "plain"])
    def test_a_trusted_relay_gets_the_login_and_the_message(self, home, authority, scheme, password):
        assert send_securely(home, authority, scheme, password=password) == (None, 1)

    @pytest.mark.parametrize("fault", [{"trusted": False}, {"name": "other.example.org"}])
    def test_a_bad_certificate_gets_nothing(self, home, authority, scheme, fault):
        message, received = send_securely(home, authority, scheme, **fault)
        assert "is not trusted" in message and not received

    def test_a_refused_login_is_ours_and_its_password_stays_secret(self, home, authority, scheme):
        message, _ = send_securely(home, authority, scheme, password="hunter2")
        assert "refused the login: 535" in message and "hunter2" not in message
        assert states(home) == [("pending", "active")]


def test_starttls_never_falls_back_to_clear_text(home, relay):
    queue_notes(home)
    relay.url = relay.url.replace("smtp:", "smtp+starttls:")
    assert "STARTTLS" in send_pending(home, settings_for(relay)).fault
    assert not relay.tried


def test_test_mail_reports_what_the_relay_said(home, relay, monkeypatch):
    assert "Not sent" in command(home, "test-mail", ANA).output
    monkeypatch.setenv("EPIBOLETIM_SMTP_URL", relay.url)
    assert "mail_from" in command(home, "test-mail", ANA).output
    monkeypatch.setenv("EPIBOLETIM_MAIL_FROM", "boletim@example.org")
    assert command(home, "test-mail", ANA).exit_code == command(home, "test-mail").exit_code == 0
    assert [message.recipient for message in relay.received] == [ANA, "boletim@example.org"]
    relay.on_rcpt = lambda address: "554 5.7.1 blocked"
    refused = command(home, "test-mail", ANA)
    assert refused.exit_code == 1 and "554 5.7.1 blocked" in refused.output
