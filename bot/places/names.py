"""Region ids, and finding the region that a person means."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.data.regions import Region


class State(NamedTuple):
    id: str
    code: str  # IBGE's, with which its municipalities' codes begin
    name: str
    capital_code: str
    capital: str
    municipalities: int

    @property
    def region(self) -> Region:
        return Region(self.id, self.name, "state", "BR")


BRAZIL = Region("BR", "Brasil", "country")
STATES = (
    State("RO", "11", "Rondônia", "110020", "Porto Velho", 52),
    State("AC", "12", "Acre", "120040", "Rio Branco", 22),
    State("AM", "13", "Amazonas", "130260", "Manaus", 62),
    State("RR", "14", "Roraima", "140010", "Boa Vista", 15),
    State("PA", "15", "Pará", "150140", "Belém", 144),
    State("AP", "16", "Amapá", "160030", "Macapá", 16),
    State("TO", "17", "Tocantins", "172100", "Palmas", 139),
    State("MA", "21", "Maranhão", "211130", "São Luís", 217),
    State("PI", "22", "Piauí", "221100", "Teresina", 224),
    State("CE", "23", "Ceará", "230440", "Fortaleza", 184),
    State("RN", "24", "Rio Grande do Norte", "240810", "Natal", 167),
    State("PB", "25", "Paraíba", "250750", "João Pessoa", 223),
    State("PE", "26", "Pernambuco", "261160", "Recife", 185),
    State("AL", "27", "Alagoas", "270430", "Maceió", 102),
    State("SE", "28", "Sergipe", "280030", "Aracaju", 75),
    State("BA", "29", "Bahia", "292740", "Salvador", 417),
    State("MG", "31", "Minas Gerais", "310620", "Belo Horizonte", 853),
    State("ES", "32", "Espírito Santo", "320530", "Vitória", 78),
    State("RJ", "33", "Rio de Janeiro", "330455", "Rio de Janeiro", 92),
    State("SP", "35", "São Paulo", "355030", "São Paulo", 645),
    State("PR", "41", "Paraná", "410690", "Curitiba", 399),
    State("SC", "42", "Santa Catarina", "420540", "Florianópolis", 295),
    State("RS", "43", "Rio Grande do Sul", "431490", "Porto Alegre", 497),
    State("MS", "50", "Mato Grosso do Sul", "500270", "Campo Grande", 79),
    State("MT", "51", "Mato Grosso", "510340", "Cuiabá", 141),
    State("GO", "52", "Goiás", "520870", "Goiânia", 246),
    State("DF", "53", "Distrito Federal", "530010", "Brasília", 1),
)
HEALTH_REGION = "Região de Saúde"
BRASILIA = Region("530010", "Brasília", "municipality", "DF")
# InfoGripe's file of capitals has this under Brasília's code. It keeps the code only where the real one is absent.
CENTRAL = Region("Região de Saúde Central/DF", "Região de Saúde Central", "municipality", "DF")


@lru_cache(maxsize=20_000)
def fold(text: str) -> str:
    """Letters and digits alone, without case or accents: the form in which names and headers are compared."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


_STATES = {fold(key): state for state in STATES for key in (state.id, state.code, state.name)}


def is_central(region: Region) -> bool:
    return region.id == CENTRAL.id or (region.id == BRASILIA.id and fold(region.name) == fold(CENTRAL.name))


def find_state(text: str) -> State | None:
    """By its two letters, IBGE code or name."""
    key = fold(text := text.removesuffix(".0"))
    return _STATES.get(text if key.isdigit() else key)


def state_or_brazil(text: str) -> Region | None:
    if fold(text) in ("br", "brasil", "brazil"):
        return BRAZIL
    state = find_state(text)
    return state.region if state else None


def municipality(code: str, name: str = "") -> Region | None:
    """From six or seven IBGE digits. None for anything else, and for a state's "municipality unknown" code."""
    if re.fullmatch(r"(\d[., ])?\d{3}[., ]\d{3}", code):  # formatted as a number
        code = re.sub(r"\D", "", code)
    digits = re.fullmatch(r"([0-9]{6})\d?(?:[.,]0+)?", code)
    state = find_state(code[:2])
    if not digits or not state or code[2:6] == "0000":
        return None
    unnamed = state.capital if digits[1] == state.capital_code else f"Município {digits[1]}"
    return Region(digits[1], name or unnamed, "municipality", state.id)


def health_region(code: str, name: str = "") -> Region | None:
    """From its five digits, with or without the `RS` that keeps them from being taken for another number."""
    digits = re.fullmatch(r"(?i)(?:RS ?)?([0-9]{5})(?:[.,]0+)?", code)
    state = find_state(digits[1][:2]) if digits else None
    if not digits or not state or digits[1].endswith("000"):
        return None
    return Region(f"RS{digits[1]}", name or f"{HEALTH_REGION} {digits[1]}", "health_region", state.id)


def is_unnamed(region: Region) -> bool:
    return region.name in (f"Município {region.id}", f"{HEALTH_REGION} {region.id[2:]}")


def split_state(text: str) -> tuple[str, str | None]:
    """`Varginha/MG`, `Varginha - MG` or `Varginha (MG)` as the name and the state's id."""
    found = re.fullmatch(r"(.*\S)\s*[/,(–-]\s*([A-Za-z]{2})\)?", text[:200])
    state = find_state(found[2]) if found else None
    return (found[1], state.id) if found and state else (text, None)


def named_place(text: str) -> Region:
    """The place that a setting or a cell names: an id if it is one, otherwise the name as given."""
    name, state = split_state(text)
    if state:
        return Region(f"{name}/{state}", name, "municipality", state)
    if len(text) == 2 and text.isalpha() and (region := state_or_brazil(text)):
        return region
    code, _, name = text.partition(" ")
    coded = health_region if code[:2].upper() == "RS" else municipality
    return coded(code, name.lstrip("- ")) or Region(text, text)


def label(region: Region) -> str:
    """For a message to the operator, who may need the id."""
    return region.label if region.label == region.id else f"{region.label} ({region.id})"


class Finder:
    """The regions that a text can mean: by id, by IBGE code, by name, or as `Varginha/MG`."""

    def __init__(self, regions: Iterable[Region]) -> None:
        self._by_id = {region.id: region for region in regions}
        self._by_name: dict[str, list[Region]] = {}
        for region in self._by_id.values():
            for key in {fold(region.id), fold(region.name), fold(region.label)}:
                self._by_name.setdefault(key, []).append(region)

    def meanings(self, text: str) -> list[Region]:
        coded = municipality(text) or health_region(text)
        if exact := self._by_id.get(text) or self._by_id.get(coded.id if coded else ""):
            return [exact]
        if coded and coded.id == BRASILIA.id:
            return list(filter(is_central, self._by_id.values()))
        name, state = split_state(text)
        if state and (inside := [region for region in self.named(name) if region.parent == state]):
            return inside
        found, known = self.named(text), state_or_brazil(text)
        wide = self._by_id.get(known.id) if known else None
        return [wide, *found] if wide and wide not in found else found

    def named(self, name: str) -> list[Region]:
        return self._by_name.get(fold(name), [])

    def resolve(self, text: str) -> Region:
        """The one region that `text` names. A name that several share is an error, never a guess."""
        matches = self.meanings(text := text.strip()) or self._by_short_name(text)
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = ", ".join(map(label, matches))
            raise EpiBoletimError(f"Region {text!r} is ambiguous: give the state or the id. It may be {choices}.")
        by_name = {fold(region.name): region for region in self._by_id.values()}
        close = [by_name[name] for name in get_close_matches(fold(split_state(text)[0]), by_name, cutoff=0.75)]
        if close:
            raise EpiBoletimError(f"Unknown region {text!r}. Did you mean {' or '.join(map(label, close))}?")
        ids = list(self._by_id)
        more = f" and {len(ids) - 30:,} more" if len(ids) > 30 else ""
        raise EpiBoletimError(f"Unknown region {text!r}. The data hold {', '.join(ids[:30])}{more}.")

    def _by_short_name(self, text: str) -> list[Region]:
        """`Médio Paraíba/RJ` or `RS Varginha`. It comes last, since most health regions are named after a town."""
        name, state = split_state(text)
        regions = (region for region in self._by_id.values() if region.kind == "health_region")
        return [r for r in regions if state in (None, r.parent) and _short(r.name) == _short(name) != ""]


def _short(name: str) -> str:
    return fold(re.sub(r"(?i)^(\d+[ªa] )?(regi[aã]o( de sa[uú]de)?|RS) (d[aeo] )?", "", name))
