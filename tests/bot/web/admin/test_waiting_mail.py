"""Admins are told of bulletins that are held back, and can let them go."""

import pytest

from epiboletim.bot.daily.alerting import raise_alerts
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.instants import utc_now
from epiboletim.bot.store.pausing import pause_sending
from support.admin import ADMIN, COLLEAGUE, signed_in
from support.editions import newsroom
from support.relay import relay
from support.serving import add_reader, home, query
from support.uploads import RISING, VARGINHA, in_this_process, send, tabnet_table

__all__ = ["home", "in_this_process", "newsroom", "relay"]


def test_an_edition_that_missed_the_days_message_is_told_and_can_go_at_once(newsroom):
    home, office = newsroom.home, signed_in(newsroom.home, mail={"alerts_to": ["ti@example.org"]})
    add_reader(home, "ana@example.org")
    assert [len(newsroom.run(monitor)) for monitor in ("dengue", "srag")] == [1, 0]
    newsroom.review("srag", "draft", "released")
    for page in ("/admin/", "/admin/edicoes/1"):
        assert "segue com o e-mail de amanhã" in office.get(page).text and "Enviar agora" in office.get(page).text
    assert (office.get("/healthz").status_code, office.get("/healthz").json["problems"]) == (200, [])

    with connect(home) as db:
        for settings in (newsroom.settings, office.settings, office.settings):  # the first has no admins
            raise_alerts(db, home, settings, utc_now())
    assert sorted(query(home, "SELECT recipient FROM messages WHERE kind = 'alert'")) == [(COLLEAGUE,), (ADMIN,)]
    assert len(newsroom.send()) == 2
    office.submit("/admin/assinantes/enviar")
    assert len(newsroom.send()) == 1 and "Enviar agora" not in office.get("/admin/").text


@pytest.mark.parametrize(("held", "sent"), [("descartar", 0), ("enviar", 1)])
def test_mail_is_resumed_after_a_restore(newsroom, held, sent):
    add_reader(newsroom.home, "ana@example.org")
    newsroom.publish("dengue")
    newsroom.queue()
    with connect(newsroom.home) as db:
        pause_sending(db)
    office = signed_in(newsroom.home)
    assert newsroom.send() == [] and f'name="retidos" value="{held}"' in office.get("/admin/").text
    office.submit("/admin/assinantes/retomar", retidos=held)
    office.submit("/admin/assinantes/retomar", retidos="descartar")  # a colleague, a moment later
    assert len(newsroom.send()) == sent and "suspenso" not in office.get("/admin/").text
    assert office.get("/admin/ajustes").text.count("retomou o envio") == 1


def test_withdrawing_the_only_upload_stops_the_mail_that_has_not_left(newsroom, in_this_process):
    office = signed_in(newsroom.home)
    send(office, tabnet_table({VARGINHA: RISING})).keep(local="MG")
    add_reader(newsroom.home, "ana@example.org")
    newsroom.publish("dengue")
    newsroom.review("dengue", "mail", "pending")
    assert newsroom.queue() == 1
    office.submit("/admin/dados/retirar/1")
    assert newsroom.send() == [] and office.submit("/admin/edicoes/1", acao="aprovar").status_code == 409
