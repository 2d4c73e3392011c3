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
