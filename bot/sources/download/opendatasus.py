"""OpenDataSUS renames the line list's files every week, so a source may name the page that lists them."""

import json
import re
from urllib.parse import urljoin, urlsplit

from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, Part
from epiboletim.bot.system.errors import EpiBoletimError

YEARS = 2  # files are split by year of onset, and in January one year is no history
PAGE_DATA = re.compile(rb"<script[^>]{0,200}__NEXT_DATA__[^>]{0,200}>")
YEARLY_FILE = re.compile(r"(?i)INFLUD(\d\d)[^/]*\.(csv|parquet)(\.gz|\.zip)?$")


def listed_files(page: Part, address: str) -> dict[int, str]:
    """The addresses of the latest years' files, oldest first; none if this is not the catalogue's page."""
    if not page.start(1000).lstrip().startswith(b"<"):
        return {}
    html = page.start(10 * MEGABYTE)
    if not (script := PAGE_DATA.search(html)):
        return {}
    try:
        resources = json.loads(html[script.end() :].partition(b"</script>")[0])["props"]["pageProps"]["resources"]
        addresses = [urljoin(address, resource["url"]) for resource in resources]
    except (ValueError, KeyError, TypeError):
        addresses = []
    by_year = {}
    for file in sorted(addresses, key=lambda file: ".parquet" in file):  # the smaller download wins
        if (found := YEARLY_FILE.search(urlsplit(file).path)) and urlsplit(file).scheme in ("http", "https"):
            by_year[2000 + int(found[1])] = file
    if not by_year:
        raise EpiBoletimError(f"{page.name}: this HTML page lists no INFLUD file. Give the file's own address.")
    return {year: by_year[year] for year in sorted(by_year)[-YEARS:]}
