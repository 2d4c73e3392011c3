"""InfoGripe's thresholds of activity for SRAG of any cause: in the states and capitals, or in the country."""

import numpy as np

from epiboletim.bot.places.names import BRASILIA, municipality, state_or_brazil
from epiboletim.bot.sources.formats.infogripe import CREDIT
from epiboletim.bot.sources.parsing.cells import Cells
from epiboletim.bot.sources.parsing.unpacking import Part
from epiboletim.bot.sources.reference.contents import cells_in, parts_of
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.config.sources import FetchSettings
from epiboletim.forecasting.data.details import Thresholds

STEPS = ("baixo", "moderado", "alto", "muito_alto")
TITLES = {name: (name,) for name in (*STEPS, "regiao", "cod_regiao", "escala", "fx_etaria")}


def read_thresholds(file: Part, limits: FetchSettings) -> dict[str, Thresholds]:
    """By region id."""
    for part in parts_of(file, limits):
        if cells := cells_in(part, TITLES, (*STEPS, "regiao", "escala"), limits):
            if "fx_etaria" in cells:
                raise EpiBoletimError(f"{part.name}: these thresholds are by age. Give those of all ages.")
            if (rates := cells.equals("escala", "incidencia")).any() and (found := _by_place(cells.where(rates))):
                return found
            raise EpiBoletimError(f"{part.name}: no row of a state, a town or BR has `incidencia` as its `escala`.")
    raise EpiBoletimError(f"{file.name}: no table of thresholds, with regiao, escala, {', '.join(STEPS)}.")


def _by_place(cells: Cells) -> dict[str, Thresholds]:
    steps = np.column_stack([cells.decimals(step) for step in STEPS])
    texts = cells.frame.reindex(columns=["regiao", "cod_regiao"], fill_value="").to_numpy()
    found: dict[str, Thresholds] = {}
    for row, (name, code) in enumerate(texts):
        region = municipality(code) or state_or_brazil(code) or state_or_brazil(name)
        # Brasília's row sets the cases of its central health region against the whole district's people.
        if region is None or region.id == BRASILIA.id:
            continue
        if not (rising := np.diff(steps[row], prepend=0) >= 0).all():
            raise cells.error(STEPS[int(rising.argmin())], row, "is not a rate at or above the one before it")
        own = Thresholds(tuple(steps[row].tolist()), CREDIT)
        if found.setdefault(region.id, own) != own:
            raise cells.error("regiao", row, "is listed twice, with different thresholds")
    return found
