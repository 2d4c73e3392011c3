"""What the sources of severe respiratory cases (SRAG) have in common."""

from dataclasses import replace

from epiboletim.bot.sources.parsing.cells import Sheet
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.config.sources import Virus
from epiboletim.forecasting.data.regions import Region

# Virus -> disease profile, and the cause as a reader is told it.
VIRUSES: dict[Virus, tuple[str, str]] = {
    "SRAG": ("srag", "de qualquer causa"),
    "SARS2": ("covid-19-srag", "por COVID-19"),
    "FLU": ("influenza", "por influenza A ou B"),
    "FLU_A": ("influenza", "por influenza A"),
    "FLU_B": ("influenza", "por influenza B"),
    "VSR": ("vsr", "por vírus sincicial respiratório"),
    "RINO": ("srag", "por rinovírus"),
    "METAP": ("srag", "por metapneumovírus"),
}
# For files that give none: the populations of 2026 in InfoGripe's all-cause series.
POPULATIONS = {
    "AC": 887_794, "AL": 3_221_128, "AM": 4_360_926, "AP": 809_953, "BA": 14_889_472, "BR": 214_211_951,
    "CE": 9_302_211, "DF": 3_009_996, "ES": 4_150_692, "GO": 7_495_033, "MA": 7_024_557, "MG": 21_460_311,
    "MS": 2_946_317, "MT": 3_950_330, "PA": 8_756_324, "PB": 4_182_828, "PE": 9_583_176, "PI": 3_392_617,
    "PR": 11_952_524, "RJ": 17_225_410, "RN": 3_463_737, "RO": 1_757_338, "RR": 761_012, "RS": 11_233_317,
    "SC": 8_312_691, "SE": 2_307_255, "SP": 46_179_008, "TO": 1_595_994,
}  # fmt: skip


def chosen_virus(sheet: Sheet, usual: Virus) -> Virus:
    if (virus := sheet.settings.virus or usual) not in VIRUSES:
        raise EpiBoletimError(
            Remark(
                "other_virus",
                "{file}: these are respiratory cases, so `virus` cannot be {virus}.",
                file=sheet.name,
                virus=virus,
            )
        )
    return virus


def described(table: Table, virus: Virus) -> Table:
    disease, cause = VIRUSES[virus]
    note = f"Conta a SRAG {cause} na semana dos primeiros sintomas."
    return replace(table, credit=replace(table.credit, note=note), disease=disease, by_onset=True)


def populated(region: Region) -> Region:
    return replace(region, population=POPULATIONS.get(region.id))
