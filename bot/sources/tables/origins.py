"""A tidy table of several files says which file each count is from, since each has its own last, incomplete weeks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiboletim.bot.sources.tables.joining import continued_until, format_of
from epiboletim.bot.sources.tables.table import COLUMNS_OF, FAULTS, Origin, Table
from epiboletim.forecasting.data.panel import COUNTS


def end_apart(files: Sequence[Table]) -> bool:
    return len({file.last_day for file in files if continued_until(file, files) is None}) > 1


def marked(files: Sequence[Table]) -> list[Table]:
    """With `origin_<signal>`, a position in `origins`. The files share one list of them."""
    kinds = list(dict.fromkeys(map(format_of, files)))
    origins = tuple(Origin(kinds.index(format_of(f)) + 1, n + 1, f.by_onset, f.settled) for n, f in enumerate(files))
    return [
        replace(file, origins=origins).assign(
            {f"origin_{s}": np.where(file.present(s), n, np.nan) for s in COUNTS if s in file.signals}
        )
        for n, file in enumerate(files)
    ]


def cells_of(joined: Table, files: Sequence[Table], rows: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    """The `origin_` columns for `rows`, which are those of `joined`."""
    columns = {}
    for signal in (signal for signal in COUNTS if f"origin_{signal}" in joined):
        column, texts = f"origin_{signal}", {}
        for n, (origin, file) in enumerate(zip(joined.origins, files, strict=True)):
            # Where another file gives this one's last weeks, what is left of it is not recent.
            covered = bool(joined.days[joined[column] == n].max(initial=0) < file.last_day_of(signal))
            texts[n] = str(origin._replace(settled=origin.settled or covered))
        columns[column] = rows[column].map(texts).fillna("")
    return columns


def files_of(table: Table) -> list[Table]:
    """The files that a tidy table was made of; any other table is its own."""
    if not table.origins:
        return [table]
    whole, files = replace(table, origins=()), []
    others = table.rows.drop(columns=[c for signal in COUNTS for c in COLUMNS_OF[signal]], errors="ignore")
    shared = others.filter([*table.keys, "population"])
    # A count that was typed in afterwards goes with the rows around it.
    owners = {
        signal: pd.Series(table[f"origin_{signal}"]).groupby(table.places).ffill().fillna(-1).to_numpy()
        for signal in COUNTS
    }
    for n, origin in sorted(enumerate((*table.origins, Origin(0, 0, table.by_onset, False))), key=lambda each: each[1]):
        own = {signal: owner == (n if origin.file else -1) for signal, owner in owners.items()}
        columns = {
            column: np.where(own[signal], table[column], np.nan)
            for signal in COUNTS
            for column in COLUMNS_OF[signal]
            if column in table and own[signal].any() and not column.startswith("origin_")
        }
        # Beds, faults and counts of no known file make one more file.
        rows = (shared if origin.file else others).assign(**columns)
        credit = replace(table.credit, note=str(origin.kind))
        file = replace(
            whole, rows=rows, credit=credit, by_onset=origin.by_onset, settled=table.settled or origin.settled
        )
        files.append(file.where(file.reported | (rows.filter(FAULTS) > 0).any(axis=1).to_numpy()))
    return [file for file in files if len(file.rows)]
