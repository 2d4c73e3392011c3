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
MOST_BYTES = 95_000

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
    place_page: str = ""  # the place across its diseases
    told: int | None = None  # the level that this reader last heard

    digest = property(lambda self: self.edition)  # its name in the templates that operators have copied


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str | None = None
    logo: Logo | None = None


@dataclass(frozen=True)
class PlaceRows:
    """A place in the summary at the top: a row a disease."""

    name: str
    rows: Sequence[Enclosure]
    page: str  # empty for a place with one row, whose edition says it all


def bulletin_letter(
    items: Sequence[Enclosure],
    links: Links,
    frequency: str,
    today: dt.date,
    attach_mb: float,
    operator: Operator,
    welcome: bool = False,
) -> Letter:
    """`items` come worst first. An edition from before `today` says so, in the subject too."""
    worsened = [item for item in items if item.edition.worsened and frequency == "worsening"]
    in_brief = items[IN_FULL : IN_FULL + IN_BRIEF]
    while True:
        letter = _letter(
            "bulletin",
            operator,
            lead=(worsened or items)[0].edition,
            items=items,
            places=_by_place(items[: IN_FULL + len(in_brief)]),
            in_full=items[:IN_FULL],
            in_brief=in_brief,
            left_out=len(items[IN_FULL + len(in_brief) :]),
            links=links,
            frequency=frequency,
            today=today,
            attach_mb=attach_mb,
            welcome=welcome,
        )
        if not in_brief or len(str(letter.html).encode()) <= MOST_BYTES:
            return letter
        in_brief = in_brief[: len(in_brief) * 3 // 4]


def _by_place(items: Sequence[Enclosure]) -> list[PlaceRows]:
    """In the order of each place's gravest disease."""
    rows: dict[str, list[Enclosure]] = {}
    for item in items:
        rows.setdefault(item.place_page or item.edition.region, []).append(item)
    return [PlaceRows(own[0].edition.place, own, own[0].place_page if own[1:] else "") for own in rows.values()]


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
