"""Readers know the office, not the software."""

import io
import re

import pytest
from PIL import Image

from epiboletim.bot.mail.delivery import send_pending
from epiboletim.bot.mail.dispatch import queue_bulletins
from epiboletim.bot.mail.trial import send_trial
from epiboletim.bot.store.announcements import announce_edition
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.subscribers import Choice
from epiboletim.bot.subscribers.consent import request_signup
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.mail.letters import trial_letter
from support.serving import LAST_DAY, add_reader, settings_for

NAME = "Saúde & Vigilância, <Sergipe>"
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="30mm" height="10mm" viewBox="0 0 300 100">{}</svg>'


def test_every_message_to_a_reader_has_the_offices_name_and_logo(published, relay):
    logo = published.root / "logo.svg"
    logo.write_text(SVG.format('<rect width="300" height="100" fill="teal"/>'))
    settings = settings_for(relay, mail_from="boletim@example.org", operator={"name": NAME, "logo": logo})
    add_reader(published, "ana@example.org")
    with connect(published) as db:
        announce_edition(db, "covid-19", LAST_DAY)
        request_signup(db, settings.web, "bia@example.org", Choice(frozenset({"SE"}), frozenset(), "every"), "client")
    queue_bulletins(published, settings, LAST_DAY)
    send_pending(published, settings)
    send_trial(published, settings, "caio@example.org")

    assert len(relay.received) == 3
    assert relay.to("bia@example.org")[0].subject == f"Confirme sua assinatura · {NAME}"
    for message in relay.received:
        assert message.parsed["From"].addresses[0].display_name == NAME and NAME in message.text
        assert "&lt;Sergipe&gt;" in message.html and "EpiBoletim" not in message.subject + message.text + message.html
        pictures = {f"cid:{part['Content-ID'][1:-1]}": part.get_content() for part in message.parts("image/png")}
        shown = re.findall(r'<img[^>]* src="([^"]+)"', message.html)
        assert shown == list(pictures)
        assert Image.open(io.BytesIO(pictures[shown[0]])).getpixel((20, 20)) == (0, 128, 128)


@pytest.mark.parametrize(
    ("name", "mode", "size", "shown"),
    [
        ("a.png", "P", (3000, 300), (220, 22)),
        ("a.JPG", "CMYK", (100, 200), (28, 56)),
        ("a.png", "LA", (9, 9), (56, 56)),
    ],
)
def test_any_logo_becomes_a_small_png_of_the_same_shape(tmp_path, name, mode, size, shown):
    Image.new(mode, size).save(tmp_path / name)
    logo = trial_letter(Operator(logo=tmp_path / name)).logo
    picture = Image.open(io.BytesIO(logo.png))
    assert (picture.format, picture.mode, (logo.width, logo.height)) == ("PNG", "RGB", shown)


def test_a_logos_words_are_drawn_in_a_typeface_that_is_there(tmp_path):
    (tmp_path / "a.svg").write_text(SVG.format('<text y="80" font-size="90" font-family="Absent">Saúde</text>'))
    logo = trial_letter(Operator(logo=tmp_path / "a.svg")).logo
    assert Image.open(io.BytesIO(logo.png)).convert("L").getextrema() == (0, 255)


def test_a_frame_that_shows_no_logo_carries_none(tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "a.png")
    (tmp_path / "mail").mkdir()
    (tmp_path / "mail/frame.html").write_text("<title>{% block subject %}{% endblock %}</title>")
    assert trial_letter(Operator(logo=tmp_path / "a.png", templates=tmp_path)).logo is None


def test_a_logo_that_cannot_be_drawn_stops_no_mail(tmp_path, caplog):
    (tmp_path / "a.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="0" height="0"/>')
    assert "<img" not in trial_letter(Operator(logo=tmp_path / "a.svg")).html
    assert "a.svg is left out of e-mails" in caplog.text
