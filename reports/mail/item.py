"""A bulletin boiled down to what its e-mail says."""

from epiboletim.forecasting.pipeline.summary import disease_gravity, quickened, summarise, worsened
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.headlines import (
    Card,
    alert_reasons,
    cards,
    chart_description,
    sentences,
    title_line,
)
from epiboletim.reports.mail.values import MailItem
from epiboletim.reports.theme.jinja import environment, macros, plain


def mail_item_of(bulletin: Bulletin, operator: Operator, place_id: str = "") -> MailItem:
    """The alert, the headlines and the answers are page 1's, from the same macros."""
    publication, result = bulletin.publication, bulletin.result
    summary = summarise(result)
    before = summarise(bulletin.previous) if bulletin.previous else None
    region, content, answers = result.region, Content(bulletin), cards(bulletin, operator)
    said = sentences(content, operator)
    return MailItem(
        monitor=publication.monitor,
        region=region.id,
        date=publication.date,
        title=publication.title,
        place=region.heading,
        title_line=title_line(bulletin, operator),
        headlines=[plain(sentence) for sentence in said.values()],
        figures=_figures(bulletin, operator, answers),
        chart_description=chart_description(bulletin, operator),
        trend=summary.trend,
        bed_alert=summary.bed_alert,
        gravity=disease_gravity(summary)[:-1],
        worsened=before is not None and (worsened(before, summary) or quickened(before, summary)),
        weekly=result.weekly,
        last_data_date=summary.last_date,
        stale=any(finding.kind == "stale" for finding in result.findings),
        simulated=publication.simulated,
        place_id=place_id,
        alert=summary.alert,
        alert_heading=plain(macros(operator, "alert.html").heading(content)) if summary.alert else "",
        alert_reasons=alert_reasons(bulletin, operator),
        warnings=plain(macros(operator, "edition/notices.html").first(content, content.warnings_beyond(said))),
        state=plain(macros(operator, "edition/headlines.html").state(content)),
        tones={card.question: card.tone for card in answers},
        team_note=publication.team_note,
    )


def _figures(bulletin: Bulletin, operator: Operator, answers: list[Card]) -> list[list[str]]:
    figures: list[list[str]] = []

    def figure(*parts: str) -> str:
        figures.append([plain(part) for part in parts])
        return ""

    template = environment(operator).get_template("mail/figures.html")
    template.render(
        figure=figure,
        cards=answers,
        weekly=bulletin.result.weekly,
        outlook=bulletin.result.outlook,
        wording=bulletin.publication.wording,
    )
    return figures
