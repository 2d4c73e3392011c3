"""InfoDengue's addresses take a town's seven-digit code, which `{geocode}` stands for."""

from epiboletim.bot.places.identity import Gazetteer
from epiboletim.bot.places.names import municipality, named_place
from epiboletim.bot.places.register import geocode
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import SourceSettings

GEOCODE = "{geocode}"


def with_geocode(source: SourceSettings, gazetteer: Gazetteer) -> SourceSettings:
    """With the code of its `place`."""
    source = source.model_copy(update={"fallback": source.fallback and with_geocode(source.fallback, gazetteer)})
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
