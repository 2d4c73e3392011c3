"""Small reference tables in their publishers' layouts."""

import io
import json
import zipfile

from epiboletim.bot.sources.reference.keeping import Reference
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import Settings
from support.sources import write

# The seven-digit code, the name, the population and the health region.
TOWNS = (
    ("3170701", "Varginha", 136_000, "31012"),
    ("3123601", "Elói Mendes", 26_000, "31012"),
    ("3162005", "São Gonçalo do Sapucaí", 24_000, "31012"),
    ("3169406", "Três Pontas", 55_000, "31011"),
    ("3130507", "Ilicínea", 12_000, "31011"),
)
REGIONS = {"31012": "VARGINHA", "31011": "TRES PONTAS"}
PLAIN = str.maketrans("ÃÇÊÍÓ", "ACEIO")
BED_COLUMNS = "LEITOS_EXISTENTES;LEITOS_SUS;UTI_TOTAL_EXIST;UTI_TOTAL_SUS;UTI_ADULTO_SUS;UTI_PEDIATRICO_SUS"


def ministry_places(towns=TOWNS):
    header = (
        "co_regiao_pais;regiao_pais;co_uf;sg_uf;uf;cod_macrorregiao_de_saude;macrorregiao_de_saude;"
        "cod_regiao_de_saude;regiao_de_saude;cod_municipio;no_municipio;populacao_ibge_2022"
    )
    rows = [
        f"3;Sudeste;31;MG;Minas Gerais;3101;SUL;{region};{REGIONS.get(region, 'SUL')};{code[:6]};"
        f"MG - {name.upper().translate(PLAIN)};{people}"
        for code, name, people, region in towns
    ]
    return "\n".join([header, *rows, ""]).encode("utf-8-sig")


def plain_places(towns=TOWNS):
    rows = [
        f"{code},{code[:6]},{name},MG,{people},{people - 1000},{region},{REGIONS.get(region, 'Sul').title()}"
        for code, name, people, region in towns
    ]
    return "\n".join(["ibge7,ibge6,name,uf,pop_2025,pop_census_2022,health_region_code,health_region", *rows, ""])


def ibge_places():
    towns = [{"id": int(code), "nome": name, "microrregiao": {"id": 31050}} for code, name, *_ in TOWNS]
    return json.dumps(towns, ensure_ascii=False)


def hospitals(*rows):
    """Each row is the month, the town's code, the hospital's, and its SUS beds: all, and of intensive care."""
    lines = [
        f'"{month}";"SUDESTE";"MG";"{town}";"{hospital}";"HOSPITAL SÃO JOSÉ";{beds + 9};{beds};{icu + 3};{icu};{icu};0'
        for month, town, hospital, beds, icu in rows
    ]
    header = f'"COMP";"REGIAO";"UF";"CO_IBGE";"CNES";"NOME_ESTABELECIMENTO";{BED_COLUMNS}'
    return "\r\n".join([header, *lines, ""]).encode("latin-1")


def square(x, y):
    return [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y]]]


def geojson(**geometries):
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"codarea": code}}
        for code, geometry in (geometries or {"3170701": {"type": "Polygon", "coordinates": square(-45, -21)}}).items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def zipped(content, name="table.csv"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def reference_of(folder, **locations):
    return Reference(Home(folder), Settings(reference=locations, fetch={"attempts": 1}))


def register_of(folder, towns=TOWNS):
    return reference_of(folder, places=write(folder, plain_places(towns), "places.csv").name).register
