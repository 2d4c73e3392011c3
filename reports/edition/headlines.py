"""The day's news in a few sentences. This module ranks them; their words are in edition/headlines.html."""

from collections.abc import Iterator
from dataclasses import dataclass

from markupsafe import Markup

from epiboletim.forecasting.outlook.answer_values import CountAhead
from epiboletim.forecasting.outlook.values import GROWING, Gap, Stabilisation
from epiboletim.reports.bulletin import Bulletin, Operator
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.data_notes import CORRECTED
from epiboletim.reports.theme.jinja import macros, plain, template_errors_named

FEWEST, MOST = 3, 5
# Whatever page 1 has no room for is still said in its section.
GRAVEST_FIRST = (
    *("silent_data", "beds_critical", "growth", "plateau", "uncertain", "cause_of_doubt", "deaths_growing"),
    *("beds_alert", "trend", "ended", "season", "doubtful_data", "silent_children", "children", "ahead"),
    *("totals", "no_forecast", "late_reports", "deaths", "peak", "stabilised", "beds"),
)
ALWAYS = ("growth", "plateau", "uncertain", "trend", "season", "ahead")
SPARE = ("late_reports", "deaths", "peak", "stabilised", "beds")  # page 1 says these anyway, in a card or a notice


@dataclass(frozen=True)
class Card:
    """One of page 1's answers, as plain text."""

    question: str
    reply: str
    detail: str
    tone: str  # "critical", "warning", "good" or ""


@template_errors_named()
def headlines(bulletin: Bulletin, operator: Operator) -> list[str]:
    """Plain text, gravest first."""
    return [plain(sentence) for sentence in sentences(Content(bulletin), operator).values()]


@template_errors_named()
def title_line(bulletin: Bulletin, operator: Operator) -> str:
    """The place and its main finding, for a subject line or a feed entry."""
    return plain(macros(operator, "edition/headlines.html").title_line(Content(bulletin)))


@template_errors_named()
def alert_reasons(bulletin: Bulletin, operator: Operator) -> str:
    """Why the alert has its level, in a few sentences. Empty if there is no alert."""
    alerts, published = macros(operator, "alert.html"), bulletin.result.outlook.published_level
    return plain(alerts.reasons(Content(bulletin)) + " " + (alerts.published(published) if published else ""))


@template_errors_named()
def cards(bulletin: Bulletin, operator: Operator) -> list[Card]:
    found: list[tuple[str, str, str, str]] = []
    macros(operator, "edition/cards.html").gather(Content(bulletin), found)
    return [Card(*map(plain, card)) for card in found]


def chart_description(bulletin: Bulletin, operator: Operator) -> str:
    """The text alternative of grafico.png."""
    content, captions = Content(bulletin), macros(operator, "edition/captions.html")
    return f"{plain(captions.main_title(content))}. {plain(captions.main_note(content))}"


def sentences(content: Content, operator: Operator) -> dict[str, Markup]:
    """As HTML, by topic."""
    words = macros(operator, "edition/headlines.html")
    wanted = sorted(_topics(content), key=lambda topic: (topic not in ALWAYS, GRAVEST_FIRST.index(topic)))
    count = min(max(sum(topic not in SPARE for topic in wanted), FEWEST), MOST)
    topics = sorted(wanted[:count], key=GRAVEST_FIRST.index)
    return {topic: getattr(words, topic)(content) for topic in topics}


def _topics(content: Content) -> Iterator[str]:
    outlook = content.outlook
    uncertain = outlook.trend == "uncertain"
    yield (
        "growth"
        if outlook.trend in GROWING
        else "uncertain"
        if uncertain
        else "plateau"
        if content.plateau
        else "trend"
    )
    if content.season:
        yield "season"
    if content.lead and isinstance(content.answers.ahead.get(content.lead), CountAhead):
        yield "ahead"
    if content.warnings:
        first = content.warnings[0]
        silent = first.finding.kind in ("stale", "held_back") or (first.finding.kind == "outage" and first.ongoing)
        ordinary = "late_reports" if first.finding.kind in CORRECTED else "doubtful_data"
        yield "silent_data" if silent else "cause_of_doubt" if uncertain else ordinary
    # A demand that rests on assumed shares can be out by a factor of several.
    if content.tightest and content.beds[content.tightest].basis == "census":
        yield _beds_topic(content)
    if content.lead != "deaths" and "deaths" in outlook.situation:
        if outlook.situation["deaths"].trend in GROWING and not content.turning("deaths"):
            yield "deaths_growing"
        if isinstance(content.answers.ahead["deaths"], CountAhead) and not isinstance(outlook.deaths, Gap):
            yield "deaths"
    if len(content.children) > 1:
        yield "children"
    if content.silent_children:
        yield "silent_children"
    if not content.season:
        yield from _wave_topics(content)
    if not content.weeks_ahead:
        yield "no_forecast"


def _wave_topics(content: Content) -> Iterator[str]:
    outlook = content.outlook
    if outlook.ended_wave:
        yield "ended"
    else:
        if content.peak:
            yield "peak"
        if isinstance(outlook.stabilisation, Stabilisation) and outlook.stabilisation.both.state == "reached":
            yield "stabilised"
    if any(situation.total is not None for situation in outlook.situation.values()):
        yield "totals"


def _beds_topic(content: Content) -> str:
    beds = content.beds[content.tightest or "icu"]
    chance = beds.overflow_chance or 0
    if beds.alert == "critical" or chance >= 0.5:
        return "beds_critical"
    return "beds_alert" if beds.alert == "intermediate" or chance >= 0.25 else "beds"
