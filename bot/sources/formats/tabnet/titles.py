"""What the lines above a TabNet table say: the disease, the place, the variables, the selections and the period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from epiboletim.bot.places.names import fold, health_region, named_place, state_or_brazil
from epiboletim.bot.places.spelling import titled
from epiboletim.bot.sources.formats.office.captions import YEAR, diseases_in
from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.parsing.dates import plain
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.regions import Region

PLACE = re.compile("mun|uf|unidade|estado|reg|macro|micro|capital|divisao|distrito|bairro|ride|drs|gve|rras")
HEALTH_REGION = re.compile(r"^reg(iao)?(de)?saude|^cir")
PROFILES = {"zika": "dengue"} | {name: name for name in ("dengue", "chikungunya", "influenza", "srag", "covid-19")}


@dataclass(frozen=True)
class Titles:
    sheet: Sheet

    @cached_property
    def _subtitle_at(self) -> int | None:
        lines = reversed(list(enumerate(self.sheet.captions)))
        return next((n for n, line in lines if ":" not in line and fold(self.sheet.header[0]) in fold(line)), None)

    @property
    def subtitle(self) -> str:
        """`X por ROWS e COLUMNS` in a file, and `X por COLUMNS segundo ROWS` on the page."""
        return "" if self._subtitle_at is None else self.sheet.captions[self._subtitle_at]

    @property
    def headings(self) -> Sequence[str]:
        """Nearest first."""
        return self.sheet.captions[: self._subtitle_at or 1][::-1]

    @property
    def content(self) -> str:
        return re.split(" por | segundo ", self.subtitle)[0]

    @property
    def across(self) -> str:
        """The variable of the columns; empty if they are only the table's contents."""
        before, _, after = plain(self.subtitle).rpartition(plain(self.sheet.header[0]))
        found = re.fullmatch(" e (.+)", after) or re.search(" por (.+) segundo $", before)
        return found[1] if found else ""

    @cached_property
    def selections(self) -> dict[str, str]:
        """Lines such as `Período:2025` and `Município de residência: 317070 Varginha`."""
        pairs = (line.partition(":") for line in self.sheet.captions)
        return {fold(name): value.strip(", ") for name, colon, value in pairs if colon}

    @property
    def years(self) -> set[int]:
        """Those whose cases are all in the table. A selection of years is narrower than the period."""
        chosen = [value for name, value in self.selections.items() if re.match("ano(?!nasc)", name)]
        years = _years(self.selections.get("periodo", ""))
        for own in filter(None, map(_years, chosen)):
            years = own & years or own
        return years

    @property
    def has_whole_years(self) -> bool:
        chosen = any(re.match("sem|mes|trim|data", name) for name in self.selections)
        return not chosen and not re.search("[a-z]", plain(self.selections.get("periodo", "")))

    @property
    def places(self) -> dict[str, str]:
        return {name: value for name, value in self.selections.items() if PLACE.match(name)}

    @cached_property
    def place(self) -> Region | None:
        """The heading's place, unless a selection narrows it. None where that is not one place."""
        for name, value in self.places.items():
            if name.startswith("mun") and re.fullmatch(r"\d{6} [^,\d]+", value):
                return named_place(value)
            if name.startswith("mun") and re.fullmatch(r"[^,\d]+", value) and self.area and self.area.kind == "state":
                return named_place(f"{titled(value)}/{self.area.id}")
        narrower = {name: value for name, value in self.places.items() if not re.match("uf|unidadedafed", name)}
        if narrower:
            name, value = narrower.popitem()
            one = not narrower and HEALTH_REGION.match(name) and re.fullmatch(r"(\d{5}) ([^,\d]+)", value)
            return health_region(one[1], one[2]) if one else None
        return self.area

    @property
    def area(self) -> Region | None:
        """The state or the country that the table is drawn from."""
        states = [value for name, value in self.places.items() if re.match("uf|unidadedafed", name)]
        names = states[:1] or [re.split(" [-–] ", line)[-1] for line in self.headings]
        found = (state_or_brazil(re.sub(r"(?i)^(\d\d|estado d[eoa]) ", "", name)) for name in names)
        return next(filter(None, found), None)

    @property
    def diseases(self) -> frozenset[str]:
        """Those that the heading names. DATASUS's begins with the name, in capitals."""
        others = (re.match(r"([A-ZÀ-Ú ]{4,40}) - (?:Notificações|Casos)", line) for line in self.headings)
        known = next(filter(None, map(diseases_in, self.headings)), frozenset())
        return known or frozenset(found[1].lower() for found in others if found)

    @property
    def disease(self) -> str | None:
        named = self.diseases
        if named == {"zika"}:
            note = "{file}: zika has no built-in profile. Unless `disease` names yours, it is dengue's."
            self.sheet.notes.append(Remark("zika", note, file=self.sheet.name))
        return next((profile for name, profile in PROFILES.items() if name in named), None)

    def signal(self, content: str) -> str | None:
        """What a content such as `Casos_Prováveis` counts, once the selections are applied; None for a rate."""
        if re.search("incid|taxa|coef|letal|percent|propor|media|valor|popul", fold(content)) or "%" in content:
            return None
        outcomes = [value for name, value in self.selections.items() if name.startswith("evolu")]
        if "obito" in fold(content) or any(all("obito" in fold(one) for one in o.split(",")) for o in outcomes):
            return "deaths"
        admitted = any("hospitaliz" in name and fold(value) == "sim" for name, value in self.selections.items())
        return "admissions" if admitted or "internac" in fold(content) else "cases"

    def sole_year(self) -> int:
        if year := self.sheet.settings.year or (min(self.years) if len(self.years) == 1 else None):
            return year
        if not (period := self.selections.get("periodo")):
            raise EpiBoletimError(
                Remark(
                    "tabnet_no_period",
                    "{file}: the title with TabNet's period is gone. Set `year`.",
                    file=self.sheet.name,
                )
            )
        raise EpiBoletimError(
            Remark(
                "tabnet_years",
                "{file}: its period is {period!r}, so a row may add up the same week of several years. Export one"
                " year at a time or with the years as columns, or set `year` if the rows are all of one.",
                file=self.sheet.name,
                period=period[:40],
            )
        )


def _years(text: str) -> set[int]:
    """Of `2019-2021,2024`."""
    spans = [list(map(int, YEAR.findall(part))) for part in text.split(",")]
    return {year for span in spans if span for year in range(min(span), max(span) + 1)}
