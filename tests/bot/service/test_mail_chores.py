import mailbox

import requests

from support.relay import eventually
from support.returns import report
from support.serving import Service, query

ANA = "ana@example.org"


def test_serve_welcomes_a_new_reader_and_retires_the_address_when_that_mail_comes_back(published, relay):
    returns = mailbox.Maildir(published.root / "returns")
    published.settings.write_text('[monitors.srag]\ndisease = "srag"')
    with Service(published, relay, mail__bounces="returns", mail__bounces_minutes=0.005) as service:
        requests.post(f"{service.url}/assinar", {"email": ANA, "regiao": "SE"}, timeout=60)
        requests.post(eventually(lambda: relay.to(ANA))[0].link("confirmar"), timeout=60)
        (welcome,) = eventually(lambda: relay.to(ANA)[1:])
        assert "Sua assinatura está confirmada" in welcome.text and "/srag/SE/2021-03-20/" in welcome.text
        returns.add(report(welcome.raw, ANA))
        eventually(lambda: query(published, "SELECT status FROM subscribers") == [("bounced",)])
        assert service.stop() == 0 and "@" not in service.log
