"""Lists of municipalities: the Ministry of Health's, with health regions; IBGE's, in JSON; or a plain table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from epiboletim.bot.places.names import health_region, municipality
from epiboletim.bot.places.register import Listed
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.numerals import is_missing
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reference.contents import cells_in, json_in, parts_of, whole_numbers
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings

TITLES = {
    "code": ("cod_municipio", "ibge6", "ibge7"),
    "name": ("no_municipio", "name"),
    "region_code": ("cod_regiao_de_saude", "health_region_code"),
    "region_name": ("regiao_de_saude", "health_region"),
    "population": ("population", *(f"pop_{year}" for year in range(2050, 2019, -1))),
    "census": ("populacao_ibge_2022", "pop_census_2022"),
}


def read_places(file: Part, limits: FetchSettings) -> list[Listed]:
    for part in parts_of(file, limits):
        if (items := json_in(part)) is not None:
            return _from_ibge(part.name, items)
        if cells := cells_in(part, TITLES, ("code", "name"), limits):
            return _from_table(cells.data_rows("code", municipality))
    raise EpiBoletimError(f"{file.name}: no list of towns, with cod_municipio and no_municipio, or ibge6 and name.")


def _from_ibge(name: str, items: Any) -> list[Listed]:
    """Its nested layout or its flat one."""
    try:
        pairs = [(item.get("id") or item["municipio-id"], item.get("nome") or item["municipio-nome"]) for item in items]
        towns = [municipality(str(code), town.strip()) for code, town in pairs]
    except (AttributeError, KeyError):
        towns = []
    if not towns or not all(towns):
        raise EpiBoletimError(f"{name}: this JSON is not IBGE's list of municipalities, each with `id` and `nome`.")
    return [Listed(town) for town in towns if town]


def _from_table(cells: Cells) -> list[Listed]:
    people = np.zeros(len(cells))
    for column in filter(cells.__contains__, ("census", "population")):
        people = np.where((given := whole_numbers(cells, column)) > 0, given, people)
    texts = cells.frame.reindex(columns=["code", "name", "region_code", "region_name"], fill_value="").to_numpy()
    listed: dict[str, Listed] = {}
    for row, (code, name, region_code, region_name) in enumerate(texts):
        town = municipality(code, re.sub(r"^[A-Z]{2} [-–—] ", "", name))
        region = health_region(re.sub(r"^(\d\d)[., ](\d{3})$", r"\1\2", region_code))  # formatted as a number
        if town is None:
            raise cells.error("code", row, "is not a municipality's IBGE code")
        if not is_missing(region_code) and (region is None or region.parent != town.parent):
            raise cells.error("region_code", row, f"is not the five-digit code of a health region in {town.parent}")
        town = replace(town, population=int(people[row]) or None, health_region=region.id if region else None)
        if listed.setdefault(town.id, Listed(town, region_name)).town != town:
            raise cells.error("code", row, "is listed twice, in different ways")
    return list(listed.values())
