"""Names as they are written, from the capitals without accents in which the Ministry of Health lists them."""

import re
from collections.abc import Iterable, Mapping

from epiboletim.bot.places.names import HEALTH_REGION, STATES, fold

WORD = re.compile(r"[^\W_]+")
PARTICLES = {"da", "das", "de", "do", "dos", "e"}
INITIALS = re.compile(r"(?i)[ivx]+|abc|drs")
# Those of health regions' names that the names of their state's towns do not supply.
ACCENTED = (
    "Açu Águas Aquífero Área Atlântica Baía Caetés Café Cantão Carajás Carbonífera Consórcios Coração Fé Garças "
    "Guaporé Histórico Juruá Karajá Litorânea Mamoré Marajó Médio Planície Produção Região São Saúde Solimões Tapajós "
    "Sertão Triângulo"
)
_OPENING = re.compile(r"(?i)(?:(\d+) ?[aªº°] )?(?:(?:regi[aã]o(?: de sa[uú]de)?|regional|rs)\b ?)?(?:- )?(.*)")


def titled(name: str) -> str:
    """`SAO JOAO DEL REI` as `Sao Joao Del Rei`. A name that already has small letters is left as it is."""
    return _cased(name) if name.isupper() else name


def better_spelt(first: str, second: str) -> str:
    return titled(min(first, second, key=lambda name: (name.isascii(), name.isupper())))


def words_of(names: Iterable[str]) -> dict[str, str]:
    """Each word as it is first written, by its folded form."""
    return {fold(word): word for word in reversed(WORD.findall(" ".join(names)))}


_USUAL_WORDS = words_of([ACCENTED, *(state.name for state in STATES)])


def health_region_name(given: str, *nearby: Mapping[str, str]) -> str:
    """`1a Rs Paranagua` as `1ª Região de Saúde Paranaguá`. Its words take their accents from those `nearby`."""
    given = re.sub(r"\s*/\s*", "/", " ".join(given.replace(";", ",").split()))
    opening = _OPENING.fullmatch(given)
    assert opening, "every part of it is optional"
    ordinal, rest = opening[1], _cased(opening[2])

    def accented(word: re.Match[str]) -> str:
        spellings = (words.get(fold(word[0]), "") for words in (_USUAL_WORDS, *nearby))
        return next((spelling for spelling in spellings if not spelling.isascii()), word[0])

    rest = WORD.sub(accented, rest) if rest.isascii() else rest
    return " ".join(filter(None, [f"{ordinal}ª" if ordinal else "", HEALTH_REGION, rest]))


def _cased(name: str) -> str:
    def cased(word: re.Match[str]) -> str:
        small = word[0].lower()
        if word.start() and (small in PARTICLES or (small == "d" and name[word.end() : word.end() + 1] == "'")):
            return small
        return small.upper() if INITIALS.fullmatch(small) else small.capitalize()

    return WORD.sub(cased, name)
