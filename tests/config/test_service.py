import datetime as dt

import pytest
from pydantic import ValidationError

from epiboletim.config.service import Schedule, ServiceSettings, parse_mailbox, parse_relay


@pytest.mark.parametrize(
    ("days", "expected"),
    [("mon-wed", "mon tue wed"), (["Sunday", "THU"], "thu sun"), ("sat-mon, wed", "mon wed sat sun")],
)
def test_days_go_by_name(days, expected):
    assert Schedule(days=days).days == tuple(expected.split())


@pytest.mark.parametrize("time", ["7:05", "07:05:00", dt.time(7, 5)])
def test_times_of_day(time):
    assert Schedule(time=time).time == dt.time(7, 5)


@pytest.mark.parametrize("keys", [{"days": [0]}, {"days": "1-5"}, {"days": []}, {"time": 19}, {"time": "19:30Z"}])
def test_an_ambiguous_schedule_is_refused(keys):
    with pytest.raises(ValidationError):
        Schedule(**keys)


def test_a_relays_address_is_decoded_and_its_password_never_shown():
    settings = ServiceSettings(smtp_url="smtp+starttls://a%40b.org:se%2Fnha@mail.example.org")
    assert (settings.relay.user, settings.relay.password, settings.relay.port) == ("a@b.org", "se/nha", 587)
    assert "nha" not in repr(settings) + repr(settings.relay)


@pytest.mark.parametrize(
    "url", ["smtp://u:senha@mail.example.org", "smtps://u:senha/x@example.org", "http://u:senha@example.org", "senha"]
)
def test_a_bad_or_unsafe_relay_is_refused_without_quoting_it(url):
    with pytest.raises(ValueError, match="smtp") as raised:
        parse_relay(url)
    assert "senha" not in str(raised.value)


@pytest.mark.parametrize("text", ["a@example.org\nBcc: b@example.org", "a@example.org, b@example.org", "Nome", "<>"])
def test_a_sender_is_one_address(text):
    with pytest.raises(ValueError, match="not an address"):
        parse_mailbox(text)


@pytest.mark.parametrize("address", ["epiboletim@localhost", "boletim@saude.local", "a@mail_1.example.org", "a@mail"])
def test_a_sender_may_be_on_a_host_of_the_offices_own(address):
    assert parse_mailbox(f"Vigilância, SES <{address}>").addr_spec == address
