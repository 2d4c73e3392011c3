"""A file's figures in brief, and what they change in the data held."""

import numpy as np

from epiboletim.bot.places.names import is_unnamed
from epiboletim.bot.uploads.preview import Bar, Changes, Figure, Place
from epiboletim.forecasting.arrays import Floats, last_true
from epiboletim.forecasting.data.panel import BEDS, SIGNALS, Panel, Signal
from epiboletim.forecasting.data.regions import KINDS

MOST_BARS, MOST_REVISIONS = 110, 8
NOTICED = 0.2  # of a bar


def leading(panel: Panel) -> Signal:
    return next(signal for signal in SIGNALS if signal in panel.values)


def aligned(panel: Panel | None, like: Panel, signal: Signal) -> Floats:
    """`panel`'s figures for the places and days of `like`."""
    values = np.full((len(like.regions), like.days), np.nan)
    if panel is None or signal not in panel.values:
        return values
    shared = [(row, panel.rows[id]) for id, row in like.rows.items() if id in panel.rows]
    shift = like.column_of(panel.start)
    first, end = max(shift, 0), min(shift + panel.days, like.days)
    if shared and first < end:
        rows, theirs = map(list, zip(*shared, strict=True))
        values[rows, first:end] = panel.values[signal][theirs, first - shift : end - shift]
    return values


def overall(values: Floats, panel: Panel) -> Floats:
    """(days,): the sum of the widest kind of place, so that no case is counted twice."""
    widest = min(KINDS.index(region.kind) for region in panel.regions)
    own = values[[KINDS.index(region.kind) == widest for region in panel.regions]]
    return np.where(np.isfinite(own).any(axis=0), np.nansum(own, axis=0), np.nan)


def totals_of(values: Floats, signal: Signal) -> Floats:
    """Along the last axis: the sum of counts, or the last number of beds."""
    if signal not in BEDS:
        return np.asarray(np.nansum(values, axis=-1))
    last = np.expand_dims(last_true(np.isfinite(values)), -1)
    return np.nan_to_num(np.take_along_axis(values, last, axis=-1)[..., 0])


def places_of(panel: Panel) -> list[Place]:
    totals = {signal: totals_of(values, signal) for signal, values in panel.values.items()}
    order = np.lexsort([-totals[leading(panel)], np.array([KINDS.index(one.kind) for one in panel.regions])])
    return [
        Place(
            id=(region := panel.regions[row]).id,
            label=region.label,
            totals={signal: own[row] for signal, own in totals.items()},
            has_population=bool(region.population),
            has_name=not is_unnamed(region),
        )
        for row in order
    ]


def bars_of(panel: Panel, held: Panel | None, doubts: list[Figure]) -> list[Bar]:
    signal = leading(panel)
    own, was = (overall(values, panel) for values in (panel.values[signal], aligned(held, panel, signal)))
    # A small town's slip does not show in its state's bar.
    slips = [(one.date, abs(one.value - (one.other or 0))) for one in doubts if one.signal == signal]
    doubted = {date for date, size in slips if date >= panel.start and size >= NOTICED * own[panel.column_of(date)]}
    return [
        Bar(date=(date := panel.date_of(n)), value=own[n], held=_known(was[n]), doubted=date in doubted)
        for n in np.flatnonzero(np.isfinite(own))[-MOST_BARS:]
    ]


def resembles(panel: Panel, held: Panel | None) -> bool:
    """Whether the file repeats most of what is held for its dates, as the next release of the same thing does."""
    signal = leading(panel)
    own, was = panel.values[signal], aligned(held, panel, signal)
    both = np.isfinite(own) & (was > 0)
    return bool(both.any() and (np.abs(own - was)[both] <= 0.2 * was[both]).mean() >= 0.5)


def changes_of(held: Panel, after: Panel, signal: Signal) -> Changes:
    revisions, revised, lost = list[Figure](), 0, 0
    for each, values in after.values.items():
        was = aligned(held, after, each)
        moves = np.abs(np.nan_to_num(values - was))
        rows, columns = np.nonzero(moves)
        revised += len(rows)
        for n in np.argsort(-moves[rows, columns], kind="stable")[:MOST_REVISIONS]:
            cell, place = (rows[n], columns[n]), after.regions[rows[n]].label
            date = after.date_of(columns[n])
            revisions.append(Figure(place=place, signal=each, date=date, value=values[cell], other=was[cell]))
    for each, values in held.values.items():
        lost += int(((values > 0) & np.isnan(aligned(after, held, each))).sum())
    now, was = after.values[signal], aligned(held, after, signal)
    is_new = np.isfinite(now).any(axis=0) & np.isnan(was).all(axis=0)
    return Changes(
        new_dates=[after.date_of(n) for n in np.flatnonzero(is_new).tolist()],
        added=np.nansum(overall(now, after)[is_new]),
        revised=revised,
        net=np.nansum(overall(now - was, after)),
        largest=sorted(revisions, key=lambda one: -abs(one.value - (one.other or 0)))[:MOST_REVISIONS],
        new_places=[region.label for region in after.regions if region.id not in held.rows],
        new_signals=[each for each in after.values if each not in held.values],
        lost_places=[region.label for region in held.regions if region.id not in after.rows],
        lost=lost,
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value
