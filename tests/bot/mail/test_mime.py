from hypothesis import given
from hypothesis import strategies as st

from epiboletim.bot.mail.mime import assemble
from epiboletim.config.service import parse_mailbox
from epiboletim.reports.mail.letters import Letter
from support.relay import Received
from support.serving import SENDER


def assembled(subject="Assunto", headers=None):
    letter = Letter(subject, "ação\n.\n" + "x" * 2000, "<p>ação</p>")
    return Received("a@example.org", assemble(letter, parse_mailbox(SENDER), "a@example.org", "abc", headers))


def test_a_long_unsubscribe_header_stays_as_it_is_on_the_wire():
    link = f"<https://boletim.example.org/cancelar/{'x' * 120}>"
    assert f"\r\nList-Unsubscribe: {link}\r\n".encode() in assembled(headers={"List-Unsubscribe": link}).raw


def test_the_message_is_whole_and_fit_for_any_relay():
    message = assembled()
    (sender,) = message.parsed["From"].addresses
    assert (sender.display_name, sender.addr_spec) == ("Vigilância, Sergipe", "boletim@example.org")
    assert message.parsed["Date"].datetime.tzinfo and message.parsed["Message-ID"] == "<abc@example.org>"
    assert message.raw.isascii() and max(map(len, message.raw.split(b"\r\n"))) <= 998
    assert b"\n" not in message.raw.replace(b"\r\n", b"")
    assert message.text.startswith("ação") and not any(part.defects for part in message.parsed.walk())


@given(st.lists(st.sampled_from(["São", "Paulo:", "óbitos", "=?utf-8?q?x?=", "\r\nBcc: x@example.org"]), min_size=1))
def test_a_subject_arrives_as_written_on_one_line(words):
    message = assembled(" ".join(words))
    assert message.subject == " ".join(" ".join(words).split())
    assert message.parsed["Bcc"] is None
