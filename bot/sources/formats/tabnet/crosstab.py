"""A TabNet table's figures, checked against its totals. They are what shows a file to be cut off or altered."""

import re
from dataclasses import dataclass, replace

import numpy as np

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.parsing.cells import FIGURE, NOTE, Cells, Sheet
from epiboletim.bot.sources.parsing.grids import TextGrid
from epiboletim.bot.sources.parsing.numerals import DASHES
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.arrays import Bools, Floats, Ints

INDENT = re.compile(r"[.…\s]*")
UNKNOWN = re.compile(r"ignorad|exterior|embranco|naoinformad|^ign$|naoclassific")
AGAIN = "Export it again"


@dataclass(frozen=True)
class Axis:
    variable: str
    labels: list[str]
    parents: list[int | None]  # the position of the label that each is indented under

    @property
    def outermost(self) -> list[int]:
        return [n for n, parent in enumerate(self.parents) if parent is None]

    def depth(self, position: int) -> int:
        return 0 if (parent := self.parents[position]) is None else self.depth(parent) + 1


@dataclass(frozen=True)
class Crosstab:
    down: Axis
    across: Axis
    counts: Floats  # without the totals
    notes: list[str]  # at its foot
    is_checked: bool  # against a row of totals, so that no row can be missing

    def turned(self) -> "Crosstab":
        return replace(self, down=self.across, across=self.down, counts=self.counts.T)


def crosstab_of(sheet: Sheet, across: str, positions: list[int]) -> Crosstab:
    """Of the columns at `positions`, and `across` is their variable."""
    whole = sheet.read_positions({str(n): n for n in (0, *positions)}).with_settings(dash=sheet.settings.dash or "zero")
    figures = {n: whole.test(str(n), lambda text: FIGURE.fullmatch(text) or text in DASHES) for n in positions}
    positions = [n for n in positions if figures[n].any()] or positions  # without someone's column of remarks
    filled = np.any(list(figures.values()), axis=0) & whole.test("0", lambda text: text and not NOTE.match(text))
    notes = [" ".join(row).strip() for row in whole.frame[~filled].to_numpy() if any(row)]
    cells = whole.where(filled)
    counts = np.column_stack([cells.counts(str(n)) for n in positions])
    columns = np.array([fold(sheet.header[n]) != "total" for n in positions])
    rows = ~cells.equals("0", "total")
    if not rows.any() or not columns.any():
        raise EpiBoletimError(
            Remark(
                "tabnet_only_totals",
                "{file}: this TabNet table has nothing but totals. Export it again, by week.",
                file=sheet.name,
            )
        )
    if (counts < 0).any():
        row, column = np.argwhere(counts < 0)[0]
        raise cells.error(
            str(positions[column]), int(row), Remark("negative", "cannot be a count of TabNet's. Export it again")
        )
    down = _axis(sheet.header[0], cells.texts("0")[rows].tolist())
    known = np.nan_to_num(counts)
    for column in np.flatnonzero(~columns):
        _check(cells, positions[column], np.arange(len(cells)), known[:, column], known[:, columns].sum(axis=1), "row")
    _check_down(cells, down, known, rows, positions, any(NOTE.match(note) for note in notes))
    titles = [sheet.header[n] for n, kept in zip(positions, columns, strict=True) if kept]
    return Crosstab(down, _axis(across, titles), counts[rows][:, columns], notes, not rows.all())


def _axis(variable: str, texts: list[str]) -> Axis:
    if "/" in variable and not any(text.startswith((".", "…")) for text in texts):
        # Spaces do not survive as an indent, but a region's code is shorter than a town's.
        outer = [bool(re.match(r"\d{2,5} ", text) or UNKNOWN.search(fold(text))) for text in texts]
        texts = [text if own or not outer[0] else f". {text}" for text, own in zip(texts, outer, strict=True)]
    labels = [INDENT.sub("", text, count=1) for text in texts]
    parents, open_ones = list[int | None](), list[tuple[int, int]]()
    for n, (text, label) in enumerate(zip(texts, labels, strict=True)):
        indent = len(text) - len(label)
        open_ones = [one for one in open_ones if one[1] < indent]
        parents.append(open_ones[-1][0] if open_ones else None)
        open_ones.append((n, indent))
    return Axis(variable, labels, parents)


def _check_down(cells: Cells, down: Axis, counts: Floats, rows: Bools, positions: list[int], noted: bool) -> None:
    sheet, at, totals = cells.sheet, np.flatnonzero(rows), np.flatnonzero(~rows)
    if len(totals) > 1:
        raise cells.error(
            "0",
            int(totals[1]),
            Remark("tabnet_two_totals", "is a second row of totals. Give each export as a file of its own"),
        )
    if not len(totals):
        if not noted and _may_be_cut(sheet):
            raise EpiBoletimError(
                Remark(
                    "tabnet_cut",
                    "{file}: it ends before TabNet's row of totals, so it is cut off. Export it again.",
                    file=sheet.name,
                )
            )
        sheet.notes.append(
            Remark(
                "tabnet_unchecked",
                "{file}: TabNet's row of totals is gone, so the figures could not be checked.",
                file=sheet.name,
            )
        )
    sums, summing = np.zeros((len(at) + 1, len(positions))), np.array([-1 if p is None else p for p in down.parents])
    np.add.at(sums, summing, counts[at])
    groups = np.unique(summing[summing >= 0])
    for column, position in enumerate(positions):
        _check(cells, position, at[groups], counts[at[groups], column], sums[groups, column], "group")
        # Whoever says `settled` may have taken the incomplete weeks off.
        if not (sheet.settings.settled and len(positions) == 1 and (counts[totals, column] > sums[-1, column]).all()):
            _check(cells, position, totals, counts[totals, column], sums[[-1] * len(totals), column], "column")


def _may_be_cut(sheet: Sheet) -> bool:
    """A file that was saved again from a spreadsheet has lost TabNet's quotation marks, and may have been trimmed."""
    if not isinstance(grid := sheet.grid, TextGrid):
        return False
    untouched = f'"{sheet.header[0][:6]}' in grid.file.start(50_000).decode(grid.encoding, "replace")
    return untouched or not grid.file.ends_a_line()


def _check(cells: Cells, position: int, rows: Ints, given: Floats, sums: Floats, of: str) -> None:
    if (wrong := given != sums).any():
        sentence = "is not the sum of its {of}, {sum:.0f}: the file is cut off or altered. " + AGAIN
        sentence += ", or if you took rows out, take the totals out too" if of == "column" else ""
        problem = Remark("wrong_total", sentence, of=of, sum=sums[wrong][0])
        if not cells.sheet.settings.ignore_totals:
            raise cells.error(str(position), int(rows[wrong][0]), problem)
        problem = Remark("total_ignored", "is not the sum of its {of}, {sum:.0f}, and is ignored", **problem.values)
        cells.sheet.notes.append(str(cells.error(str(position), int(rows[wrong][0]), problem)))
