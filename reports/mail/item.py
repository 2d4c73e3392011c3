"""A bulletin boiled down to what its e-mail says."""

from epiboletim.forecasting.pipeline.summary import disease_gravity, quickened, summarise, worsened
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.headlines import chart_description, headlines, title_line
from epiboletim.reports.mail.values import MailItem
from epiboletim.reports.theme.jinja import environment, plain


def mail_item_of(bulletin: Bulletin, operator: Operator) -> MailItem:
    publication, result = bulletin.publication, bulletin.result
    summary = summarise(result)
    before = summarise(bulletin.previous) if bulletin.previous else None
    region = result.region
    return MailItem(
        monitor=publication.monitor,
        region=region.id,
        date=publication.date,
        title=publication.title,
        place=region.heading,
        title_line=title_line(bulletin, operator),
        headlines=headlines(bulletin, operator),
        figures=_figures(bulletin, operator),
        chart_description=chart_description(bulletin, operator),
        trend=summary.trend,
        bed_alert=summary.bed_alert,
        gravity=disease_gravity(summary)[:-1],
        worsened=before is not None and (worsened(before, summary) or quickened(before, summary)),
        weekly=result.weekly,
        last_data_date=summary.last_date,
        stale=any(finding.kind == "stale" for finding in result.findings),
        simulated=publication.simulated,
        alert=summary.alert,
    )


def _figures(bulletin: Bulletin, operator: Operator) -> list[list[str]]:
    figures: list[list[str]] = []

    def figure(*parts: str) -> str:
        figures.append([plain(part) for part in parts])
        return ""

    template = environment(operator).get_template("mail/figures.html")
    template.render(figure=figure, outlook=bulletin.result.outlook, wording=bulletin.publication.wording)
    return figures
