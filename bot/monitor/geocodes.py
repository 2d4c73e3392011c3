"""Towns that a source's settings name, as the codes that publishers know them by."""

from typing import TypeVar

from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.places.names import municipality, named_place
from epiboletim.bot.places.register import geocode
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import ReadSettings, SourceSettings

GEOCODE = "{geocode}"  # in an address: the seven digits of the source's `place`, as InfoDengue takes them
Reading = TypeVar("Reading", bound=ReadSettings)


def with_coded_residents(settings: Reading, gazetteer: Gazetteer) -> Reading:
    """SINAN's lists have no names."""
    residents = tuple(town.id if (town := gazetteer.town(text)) else text for text in settings.residents)
    return settings.model_copy(update={"residents": residents})


def with_codes(source: SourceSettings, gazetteer: Gazetteer) -> SourceSettings:
    source = with_coded_residents(source, gazetteer)
    source = source.model_copy(update={"fallback": source.fallback and with_codes(source.fallback, gazetteer)})
    if not source.is_address or GEOCODE not in source.location:
        return source
    if not source.place:
        raise EpiBoletimError(f'An address with {GEOCODE} needs the town beside it, as in place = "Varginha/MG".')
    if not (town := municipality(named_place(source.place).id) or gazetteer.town(source.place)):
        raise EpiBoletimError(
            f"The IBGE code of {source.place!r} is not known: the name is misspelt, or `reference.places` cannot be "
            f"read. Mend that, or write the town's seven digits in place of {GEOCODE}.",
            permanent=False,
        )
    return source.model_copy(update={"location": source.location.replace(GEOCODE, geocode(town.id))})
