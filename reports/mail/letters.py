"""The words of each e-mail, as a subject, plain text and HTML. Nothing here needs the numerical stack."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import css_inline

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.mail.logo import Logo, mail_logo
from epiboletim.reports.mail.values import MailItem
from epiboletim.reports.theme.jinja import environment, plain

# Gmail clips a message near 102 KB of HTML, and the way to unsubscribe is at the end.
IN_FULL = 5
IN_BRIEF = 80

Links = dict[str, str]  # a reader's own, by the names that the templates use
_INLINER = css_inline.CSSInliner(load_remote_stylesheets=False)


@dataclass(frozen=True)
class Enclosure:
    """A mail item in one message, with its links and files."""

    edition: MailItem
    page: str  # absolute addresses
    pdf: str
    chart_id: str | None  # Content-ID of the chart, where it travels with the message
    attached: bool

    digest = property(lambda self: self.edition)  # its name in the templates that operators have copied


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str | None = None
    logo: Logo | None = None


def bulletin_letter(
    items: Sequence[Enclosure], links: Links, frequency: str, today: dt.date, attach_mb: float, operator: Operator
) -> Letter:
    """`items` come worst first. An edition from before `today` says so, in the subject too."""
    worsened = [item for item in items if item.edition.worsened and frequency == "worsening"]
    return _letter(
        "bulletin",
        operator,
        lead=(worsened or items)[0].edition,
        items=items,
        in_full=items[:IN_FULL],
        in_brief=items[IN_FULL : IN_FULL + IN_BRIEF],
        left_out=len(items[IN_FULL + IN_BRIEF :]),
        links=links,
        frequency=frequency,
        today=today,
        attach_mb=attach_mb,
    )


def confirmation_letter(link: str, hours: float, operator: Operator) -> Letter:
    """Anyone can have this sent to a stranger, so it holds nothing that they typed or chose."""
    return _letter("confirmation", operator, link=link, hours=hours)


def trial_letter(operator: Operator) -> Letter:
    return _letter("trial", operator)


def _letter(name: str, operator: Operator, **values: Any) -> Letter:
    """The subject is the HTML's title."""
    jinja = environment(operator)
    values["mail_logo"] = logo = mail_logo(operator.logo) if operator.logo else None
    text, html = (jinja.get_template(f"mail/{name}.{suffix}").render(values) for suffix in ("txt", "html"))
    subject = html.partition("<title>")[2].partition("</title>")[0]
    shown = logo is not None and f"cid:{logo.content_id}" in html  # an operator's own frame may leave it out
    return Letter(plain(subject), text, _INLINER.inline(html), logo if shown else None)
