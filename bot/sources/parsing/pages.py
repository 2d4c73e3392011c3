"""A TabNet result, saved from the browser, as rows of text. Its page closes no cell and no row."""

import csv
import re
from html.parser import HTMLParser

from epiboletim.bot.sources.parsing.charsets import detect_encoding
from epiboletim.bot.sources.parsing.unpacking import MEGABYTE, Part
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark

RESULT = re.compile(rb"""(?i)<table[^<>]{0,200}tabdados|<pre[^<>]{0,200}>\s*("|&quot;)[^\n]{0,200}("|&quot;);""")
LINES = {"br", "p", "div", "li", "h1", "h2", "h3", "h4", "caption"}
UNSEEN = {"script", "style", "title", "select"}
TITLE_LINES = 20  # any before these are the site's menus


def is_result_page(file: Part) -> bool:
    is_markup = file.start(2000).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return is_markup and bool(RESULT.search(file.start(MEGABYTE)))


def page_rows(file: Part, encoding: str | None) -> list[list[str]]:
    parser = _Page()
    with file.text(encoding or detect_encoding(file)) as text:
        try:
            parser.feed(text.read())
            parser.close()
        except (UnicodeError, AssertionError, csv.Error) as error:  # the parser asserts that declarations are whole
            raise EpiBoletimError(
                Remark("damaged", "{file}: the page is damaged. Save it again, or its copy as CSV.", file=file.name)
            ) from error
    if parser.unfinished:
        raise EpiBoletimError(
            Remark("damaged", "{file}: the page is cut off inside its table. Save it again.", file=file.name)
        )
    rows = [row for row in parser.rows if any(row)]
    period = next((n for n, row in enumerate(rows) if re.match(r"(?i)\s*per[ií]odo\s*:", row[0])), 0)
    return rows[max(period - TITLE_LINES, 0) :]


class _Page(HTMLParser):
    """A row of one cell, and the text around the tables, become a row for each line."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.unfinished = False
        self._cells, self._hidden, self._preformatted = [""], False, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "table", "pre"):
            self._end_row()
            self._preformatted = tag == "pre"
            self.unfinished |= tag == "pre" or (tag == "table" and "tabdados" in str(attrs).lower())
        elif tag in ("td", "th"):
            self._cells.append("")
        elif tag in LINES:
            self._cells[-1] += "\n"
        self._hidden = self._hidden or tag in UNSEEN

    def handle_endtag(self, tag: str) -> None:
        if tag in ("tr", "table", "pre"):
            self._end_row()
            self._preformatted, self.unfinished = False, self.unfinished and tag == "tr"
        elif tag in LINES:
            self._cells[-1] += "\n"
        self._hidden = self._hidden and tag not in UNSEEN

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self._cells[-1] += data if self._preformatted else data.replace("\n", " ").replace("\r", " ")

    def close(self) -> None:
        super().close()
        self._end_row()

    def _end_row(self) -> None:
        before, *cells = self._cells
        if self._preformatted:
            self.rows.extend(csv.reader(before.splitlines(), delimiter=";"))
        else:
            lines = "\n".join([before, *(cells if len(cells) == 1 else ())]).splitlines()
            self.rows.extend([" ".join(line.split())] for line in lines)
            self.rows.extend([[" ".join(cell.split()) for cell in cells]] if len(cells) > 1 else [])
        self._cells = [""]
