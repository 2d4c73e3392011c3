"""Whether a column of counts holds new ones or running totals. Differencing new counts would hide an epidemic."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from epiboletim.bot.places.names import fold
from epiboletim.bot.sources.formats.office.headers import signal_of
from epiboletim.bot.sources.formats.office.shapes import LONG_DAYS, LONG_WEEKS, Shape
from epiboletim.bot.sources.parsing.cells import SUMMARY, Cells
from epiboletim.bot.sources.parsing.dates import plain
from epiboletim.bot.sources.tables.table import Table
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.forecasting.data.panel import COUNTS

Kind = Literal["new", "total"]
Kinds = Mapping[str, Kind | None]  # by the column's role
SUBJECTS = {"cases": "casos|confirmados|notificacoes", "deaths": "obitos|mortes", "admissions": "internacoes"}
FAIRLY_LONG_WEEKS = 14
NO_FIGURE = r"(?![^.\n]{0,30}[:=] ?\d)"  # "Casos acumulados: 1.403" speaks of one number, not of the column
SAYS_TOTAL = {
    signal: re.compile(
        rf"\b({words}|dados|valores|numeros|totais|serie|contagem)"
        rf"( (?!nao|incid|taxa|{'|'.join(SUBJECTS.values())})\w+){{0,4}} (acumulad|cumulativ)\w+\b{NO_FIGURE}"
        rf"|\bacumulado (de ({words})|desde|ate|no ano)\b{NO_FIGURE}"
    )
    for signal, words in SUBJECTS.items()
}
SAYS_NEW = re.compile(
    rf"\b({'|'.join(SUBJECTS.values())})( \w+){{0,4}} (nov[oa]s|por dia|semanais|diari[oa]s)\b"
    r"|\bpor semana|\bnovos casos|\bnao (sao |e )?(acumulad|cumulativ)"
)


class Undecided(EpiBoletimError):
    """A sheet that its own figures leave open. `finish` takes what the other sheets made of each title."""

    finish: Callable[[Mapping[str, str]], Table]


@dataclass(frozen=True)
class _Count:
    signal: str
    title: str
    headed: bool  # with the word "total", which may be of the week as well as of all weeks so far
    shape: Shape


def kinds_of(rows: pd.DataFrame, cells: Cells, whole: Cells, by_onset: bool) -> Kinds:
    """Of the counts whose headers leave it open. `whole` still has the rows of totals and the notes."""
    sheet = cells.sheet
    names = [name for signal in COUNTS for name in (signal, f"new_{signal}", f"total_{signal}") if name in rows]
    given = set(map(fold, sheet.settings.columns))
    guessed = [n for n in names if n in COUNTS or not (n.startswith("new_") or cells.titles[n] == n)]
    if not (guessed := [name for name in guessed if fold(cells.titles[name]) not in given]):
        return {}
    totals = np.any([whole.test(name, SUMMARY.match) for name in whole.titles if name not in names], axis=0)
    counts, kinds = dict[str, _Count](), dict[str, Kind | None]()
    for name in guessed:
        footed = [float(digits) for text in whole.texts(name)[totals] if (digits := re.sub(r"[.,]0$|\D", "", text))]
        count = _Count(
            name.removeprefix("total_"), cells.titles[name], name not in COUNTS, Shape.of(rows, name, footed)
        )
        if not re.search("cumul|acum", fold(count.title)):
            counts[name], kinds[name] = count, _shown(count)
        elif count.shape.swings and count.shape.goes_up_and_down and len(count.shape.rises) > 2:
            problem = Remark(
                "falling_total",
                "heads a running total that often falls. Set it to new_{signal} or {role} in `columns`",
                signal=count.signal,
                role=name,
            )
            raise cells.error(name, rows.index[rows[name].notna()][0], problem)
    notes = whole.frame[~np.isin(whole.row_numbers, cells.row_numbers) & ~totals].to_numpy()
    remarks = plain("\n".join([sheet.tab, *sheet.captions, *(" ".join(dict.fromkeys(row)) for row in notes)]))
    stated = set(names) - set(counts)
    for name, count in sorted(counts.items(), key=lambda item: not item[1].shape.values.any()):
        alike = {kind for other, kind in kinds.items() if kind and counts[other].headed == count.headed}
        known = stated | {f"{kind}_{counts[other].signal}" for other, kind in kinds.items() if kind}
        kinds[name] = (
            kinds[name]
            or _by_its_twin(count, stated | set(counts) - {name}, known)
            or _said(count, remarks)
            or count.shape.by_its_foot()
            or _beside(count, alike, known)
            or _by_custom(count, by_onset)
        )
    return kinds


def _shown(count: _Count) -> Kind | None:
    if count.shape.keeps_running:
        return "total"
    shape = count.shape
    falls = shape.swings or shape.has_peaked or shape.returns_to_zero
    return "new" if falls or (not count.headed and shape.goes_up_and_down) else None


def _by_its_twin(count: _Count, roles: set[str], known: set[str]) -> Kind | None:
    """Of two columns for one signal, one is of each kind."""
    if f"new_{count.signal}" in known or (count.headed and count.signal in roles):
        return "total"
    return "new" if not count.headed and f"total_{count.signal}" in roles | known else None


def _said(count: _Count, remarks: str) -> Kind | None:
    if SAYS_TOTAL[count.signal].search(remarks):
        return "total"
    return "new" if SAYS_NEW.search(remarks) and not (count.headed and count.shape.starts_as_a_total) else None


def _beside(count: _Count, alike: set[Kind], known: set[str]) -> Kind | None:
    """By the other counts: `alike` are the kinds of those whose headers have the same form."""
    shape, others = count.shape, {name.partition("_")[0] for name in known}
    if alike == {"new"} and (shape.deep_falls or (len(shape.rises) < 3 and shape.values.max(initial=0) < 3)):
        return "new"
    if not count.headed and len(shape.falls) and others == {"new"}:
        return "new"
    # Few deaths often have a running total beside weekly cases, and so say nothing of the cases.
    if count.signal == "cases" and shape.weekly and shape.values.any() and alike != {"total"}:
        return None
    if others == {"total"} and (count.headed or shape.all_but_never_falls):
        return "total"
    return "total" if count.headed and "new" in others and "new" not in alike else None


def _by_custom(count: _Count, by_onset: bool) -> Kind | None:
    shape = count.shape
    if count.headed and not (shape.weekly and len(shape.rises)):
        return None if shape.lasting_falls and len(shape.values) < LONG_DAYS else "total"
    if count.headed and not shape.deep_falls and (shape.stands_still or _is_long(shape)):
        return "total"
    if by_onset or not shape.values.any() or (shape.weekly and shape.dips and shape.rises_as_counts_do):
        return "new"
    # "Casos prováveis" is the Ministry's name for the count of each week.
    usual = shape.weekly and "provave" in plain(count.title)
    return "new" if usual and (shape.deep_falls or shape.rises_as_counts_do) else None


def _is_long(shape: Shape) -> bool:
    if len(shape.falls):
        return len(shape.falls) > 1 and len(shape.values) >= LONG_WEEKS
    return shape.span >= FAIRLY_LONG_WEEKS and shape.starts_as_a_total


def named(rows: pd.DataFrame, cells: Cells, kinds: Kinds, learnt: Mapping[str, str]) -> pd.DataFrame:
    """With each count under the tidy name of its kind. `learnt` has the kinds that other sheets give to titles."""
    sheet = cells.sheet
    decided = {name: kind or learnt.get(fold(cells.titles[name])) for name, kind in sorted(kinds.items())}
    for name in (name for name, kind in decided.items() if kind is None):
        choices = f"new_{signal_of(name)} or total_{signal_of(name)}"
        problem = Remark(
            "new_or_total",
            "may be a new count or a running total. Set it to {choices} in `columns`",
            choices=choices,
            signal=signal_of(name),
        )
        raise Undecided(str(cells.error(name, rows.index[rows[name].notna()][0], problem)))
    kept, figures = rows.drop(columns=list(decided)), {}
    for name, kind in decided.items():
        own, title = f"{kind}_{signal_of(name)}", cells.titles[name]
        sheet.kinds[fold(title)] = str(kind)
        if own in kept or own in figures:
            sheet.notes.append(
                Remark(
                    "twin_column",
                    "{file}: not read: {title}, since another column is {role}.",
                    file=sheet.name,
                    title=title,
                    role=own,
                )
            )
            continue
        figures[own] = rows[name]
        if own != name or (kind == "total" and rows[name].any()):  # "Total de casos" might have been either
            sheet.notes.append(
                Remark("column_read_as", "{file}: {title!r} is read as {role}.", file=sheet.name, title=title, role=own)
            )
    return kept.assign(**figures)
