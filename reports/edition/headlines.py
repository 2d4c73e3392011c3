"""The day's news in a few sentences. This module ranks them; their words are in edition/headlines.html."""

from collections.abc import Iterator

from markupsafe import Markup

from epiboletim.forecasting.outlook.values import GROWING, ProjectedDeaths, Stabilisation
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.content import Content
from epiboletim.reports.theme.jinja import macros, plain, template_errors_named

MOST = 5
# Whatever page 1 has no room for is still said in its section.
GRAVEST_FIRST = (
    *("silent_data", "beds_critical", "growth", "uncertain", "cause_of_doubt", "deaths_growing", "beds_alert"),
    *("trend", "ended", "doubtful_data", "silent_children", "children"),
    *("deaths", "peak", "stabilised", "beds", "totals", "no_forecast"),
)


@template_errors_named()
def headlines(bulletin: Bulletin, operator: Operator) -> list[str]:
    """Plain text, gravest first."""
    return [plain(sentence) for sentence in sentences(Content(bulletin), operator).values()]


@template_errors_named()
def title_line(bulletin: Bulletin, operator: Operator) -> str:
    """The place and its main finding, for a subject line or a feed entry."""
    return plain(macros(operator, "edition/headlines.html").title_line(Content(bulletin)))


def chart_description(bulletin: Bulletin, operator: Operator) -> str:
    """The text alternative of grafico.png."""
    content, captions = Content(bulletin), macros(operator, "edition/captions.html")
    return f"{plain(captions.main_title(content))}. {plain(captions.main_note(content))}"


def sentences(content: Content, operator: Operator) -> dict[str, Markup]:
    """As HTML, by topic."""
    words = macros(operator, "edition/headlines.html")
    topics = sorted(_topics(content), key=GRAVEST_FIRST.index)[:MOST]
    return {topic: getattr(words, topic)(content) for topic in topics}


def _topics(content: Content) -> Iterator[str]:
    outlook = content.outlook
    uncertain = outlook.trend == "uncertain"
    yield "growth" if outlook.trend in GROWING else "uncertain" if uncertain else "trend"
    if content.warnings:
        first = content.warnings[0]
        silent = first.finding.kind in ("stale", "held_back") or (first.finding.kind == "outage" and first.ongoing)
        yield "silent_data" if silent else "cause_of_doubt" if uncertain else "doubtful_data"
    # A demand that rests on assumed shares can be out by a factor of several.
    if content.tightest and content.beds[content.tightest].basis == "census":
        yield _beds_topic(content)
    if isinstance(outlook.deaths, ProjectedDeaths):
        growing = "deaths" in outlook.situation and outlook.situation["deaths"].trend in GROWING
        yield "deaths_growing" if growing and not content.turning("deaths") else "deaths"
    if len(content.children) > 1:
        yield "children"
    if content.silent_children:
        yield "silent_children"
    if outlook.ended_wave:
        yield "ended"
    else:
        if content.peak:
            yield "peak"
        if isinstance(outlook.stabilisation, Stabilisation) and outlook.stabilisation.both.state == "reached":
            yield "stabilised"
    if any(situation.total is not None for situation in outlook.situation.values()):
        yield "totals"
    if not content.weeks_ahead:
        yield "no_forecast"


def _beds_topic(content: Content) -> str:
    beds = content.beds[content.tightest or "icu"]
    chance = beds.overflow_chance or 0
    if beds.alert == "critical" or chance >= 0.5:
        return "beds_critical"
    return "beds_alert" if beds.alert == "intermediate" or chance >= 0.25 else "beds"
