"""What a table's tab, titles and notes say of it."""

import re

from epiboletim.bot.places.names import named_place
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import plain
from epiboletim.forecasting.data.regions import Region

YEAR = re.compile(r"(?<!\d)(?:19[89]|20[0-9])\d(?!\d)")
# These years are not those of the rows.
ASIDE = re.compile(r"(atualiz|emitid|gerad|extrai|extrac|impress|portaria|decreto|popula|censo|ibge|fonte).*")
SEASON = re.compile(r"(?<!\d)(20\d\d) ?(?:[-/_]|a) ?(?:20)?(\d\d)(?![\d/-])")
SIGNALS = {"cases": r"\bcasos?\b|notificac", "deaths": "obito|morte", "admissions": "internac|hospitaliz"}
DISEASES = {
    "dengue": r"\bdengue",
    "chikungunya": r"\bchik",
    "zika": r"\bzi[kc]a",
    "oropouche": r"\boropouche",
    "yellow fever": r"\bfebre amarela",
    "covid-19": r"\b(covid|coronav|sars)",
    "influenza": r"\b(influenza|gripe|flu)\b",
    "vsr": r"\b(vsr|rsv)\b|sincicial",
    "srag": r"\bsrag\b|respiratoria aguda grave",
}


def diseases_in(text: str) -> frozenset[str]:
    words = plain(text).replace("_", " ")
    return frozenset(name for name, pattern in DISEASES.items() if re.search(pattern, words))


def years_in(text: str) -> list[int]:
    """`2023/24` is both."""
    text = ASIDE.sub("", plain(text))
    following = [int(first) + 1 for first, last in SEASON.findall(text) if (int(first) + 1) % 100 == int(last)]
    return sorted({*map(int, YEAR.findall(text)), *following})


def captioned_years(sheet: Sheet) -> list[int]:
    """A title is often copied from last year's tab, so the tab's own name goes first."""
    return years_in(sheet.tab) or years_in("\n".join(sheet.captions))


def captioned_signals(sheet: Sheet) -> list[str]:
    """What the settings, the tab or the title say is counted."""
    if len(sheet.settings.signals) == 1:
        return [sheet.settings.signals[0]]
    texts = map(plain, (sheet.tab, " ".join(sheet.captions)))
    return next(filter(None, ([s for s, words in SIGNALS.items() if re.search(words, text)] for text in texts)), [])


def captioned_place(sheet: Sheet) -> Region | None:
    """From a line such as `Município: Lavras`, or a tab whose name can only be a place's."""
    for line in sheet.captions:
        if found := re.fullmatch(r"(?i)(?:munic[ií]pio|cidade)\s*:[,\s]*([^,:]+)", line):
            return named_place(found[1].strip())
    region = named_place(sheet.tab)
    return None if region.kind == "other" or diseases_in(sheet.tab) else region
