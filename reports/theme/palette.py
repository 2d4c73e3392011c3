"""The colours that pages and charts share. Hues stay apart under colour blindness, and none is ever the only cue."""

PALETTE = {
    "ink": "#1b2733",
    "muted": "#55626f",
    "rule": "#d5dbe1",
    "wash": "#f3f5f7",
    "brand": "#12395b",
    "link": "#135c96",
    "cases": "#1565a8",
    "deaths": "#7a2f6b",
    "admissions": "#0b6e69",
    "ward": "#0b6e69",
    "icu": "#a8500a",
    "critical": "#b02418",
    "warning": "#8a5200",
    "good": "#0b6259",
}

# By alert level, as (fill, text on it); 0 is no level. The green leans to blue, and the graver colours are darker.
ALERT_COLOURS = {
    0: ("#e4e8ec", PALETTE["ink"]),
    1: ("#8fd3bd", PALETTE["ink"]),
    2: ("#fbe05a", PALETTE["ink"]),
    3: ("#ee8a2b", PALETTE["ink"]),
    4: ("#a81c14", "#ffffff"),
}
