"""The expected course of the coming weeks: the usual curve, and a departure from it that fades.

For each week ahead, one regression over all places corrects that rule. It learns from the same time of earlier years.
With little to learn from, its penalty leaves the rule as it is.
"""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints, lagged, trailing_mean
from epiboletim.forecasting.models.seasons.usual import SEEN_AHEAD, YEAR, Usual, mean_of

PERSISTENCE = 0.975  # of a departure, from one week to the next
STEADY_PERSISTENCE = 0.93  # in a steady series, a departure is mostly a wave that came early or late
NEIGHBOURS_SHARE = 0.2  # of the usual shape
STEADY = 0.7  # a series whose logarithm varies this much keeps half of a year-long departure; an explosive one none
STEADY_COUNT = 20  # a week; growth is half believed at this size
SAME_TIME = 8.0  # weeks either side of today's place in the year
HALF_LIFE_YEARS = 8
MOST_EXAMPLES = 8000
PENALTY = 20.0  # at twelve weeks. It grows with the lead, as a year's weeks become one observation


@dataclass(frozen=True)
class Expected:
    """Rows are the training examples, then one for each place."""

    logs: Floats  # (rows, weeks ahead)
    errors: Floats  # (examples, weeks ahead), NaN beyond the data
    traits: Floats  # (rows, k): rows close in these face a similar future
    unexplained: Floats  # (places, weeks): the departures, less the part that is expected to last


def expected_course(usual: Usual, origins: Ints, ahead: int) -> Expected:
    """`origins` are each place's last known week."""
    places, weeks = usual.log.shape
    age = origins.max() - np.arange(weeks)
    phase = (age + YEAR / 2) % YEAR - YEAR / 2
    rows, columns = np.nonzero(
        np.isfinite(usual.departure[:, :-1] + usual.log[:, 1:]) & (abs(phase[:-1]) < 2 * SAME_TIME)
    )
    kept = np.linspace(0, len(rows) - 1, examples := min(len(rows), MOST_EXAMPLES)).astype(int)
    by_week = np.exp(-0.5 * (phase / SAME_TIME) ** 2) * 0.5 ** (age / YEAR / HALF_LIFE_YEARS) / SAME_TIME
    # Places move together, so many are worth only their square root.
    weights = (
        by_week[columns[kept]] * usual.weights[rows[kept]] / np.sqrt(usual.weights.sum()) * len(rows) / max(examples, 1)
    )
    rows, columns = np.append(rows[kept], np.arange(places)), np.append(columns[kept], origins)
    leads = np.arange(1, ahead + 1)
    targets = columns[:, None] + np.where(leads > SEEN_AHEAD, leads - 52, leads)

    def at_or_nan(values: Floats) -> Floats:
        return values[rows, columns]

    def at(values: Floats) -> Floats:
        return np.nan_to_num(at_or_nan(values))

    def change(curve: Floats) -> Floats:
        return np.nan_to_num(curve[rows[:, None], targets] - curve[rows, columns][:, None])

    # A whole grid is 20 MB for the country, so each is read at the points and let go.
    now, level = usual.departure, at_or_nan(trailing_mean(usual.counts, 4))
    believed = np.nan_to_num(level / (level + STEADY_COUNT))
    variance = mean_of((usual.log - mean_of(usual.log)[:, None]) ** 2)[:, None]
    steadiness = np.nan_to_num(STEADY**2 / (STEADY**2 + variance))

    def rise(values: Floats, weeks: int) -> tuple[Floats, Floats]:
        """The place's own, as far as it is believed, and its neighbours'."""
        values = values - lagged(values, weeks)
        return believed * at(values), at(usual.near(values))

    month = trailing_mean(now, 4)
    growth, rises_around = zip(rise(now, 1), rise(trailing_mean(now, 2), 2), rise(month, 4), strict=True)
    latest = at_or_nan(now)
    fortnight, quarter, year = (at_or_nan(trailing_mean(now, span)) for span in (2, 13, 52))
    around, month_rise = at(usual.near(month) - month), at(month - lagged(month, 4))
    unexplained = month - steadiness * trailing_mean(now, 52)
    month = at_or_nan(month)
    recent = [month, latest - fortnight, fortnight - month, month_rise, quarter - month, year, np.maximum(month, 0) / 2]
    inputs = np.column_stack([*np.nan_to_num(recent), around, *rises_around, *growth, np.full(len(rows), 0.2)])
    inputs = inputs.clip(-3, 3)

    own, near, last_year = change(usual.curve), change(usual.near(usual.curve)), change(usual.last_year - usual.curve)
    jump = np.nan_to_num(latest - month)
    chance = (1 - believed) * jump + np.nan_to_num(month / (1 + 2 * level))  # of small counts, and gone next week
    persistence = np.interp(steadiness[rows], (0.25, 0.7), (PERSISTENCE, STEADY_PERSISTENCE))
    fading = (at(unexplained) + jump - chance)[:, None] * (persistence**leads - 1)
    logs = (at(usual.log) - chance)[:, None] + own + NEIGHBOURS_SHARE * (near - own) + fading
    future = np.pad(usual.log, ((0, 0), (0, ahead)), constant_values=np.nan)
    observed = future[rows[:examples, None], columns[:examples, None] + leads]
    for week, lead in enumerate(leads.tolist()):
        design = np.column_stack([inputs, own[:, week] / 2, near[:, week] - own[:, week], last_year[:, week] / 2])
        errors = observed[:, week] - logs[:examples, week]
        known = np.isfinite(errors)
        logs[:, week] += design @ _slopes(design[:examples][known], errors[known], weights[known], lead)
    traits = [
        phase[columns] / SAME_TIME,
        np.log1p(np.nan_to_num(level)),
        growth[-1],
        logs[:, :12][:, -1] - at(usual.log),
        np.nan_to_num(month),
    ]
    return Expected(logs, observed - logs[:examples], np.column_stack(traits), unexplained)


def _slopes(design: Floats, errors: Floats, weights: Floats, lead: int) -> Floats:
    """Ridge regression, reweighted so that large errors count by their size and not its square."""
    slopes, scale = np.zeros(design.shape[1]), np.sqrt(min(lead / 12, 1))
    for floor in (1, 0.3):
        weighted = design.T * (weights / np.maximum(np.abs(errors - design @ slopes) / scale, floor))
        slopes = np.linalg.solve(
            weighted @ design + PENALTY * (lead / 12) ** 1.5 * np.eye(len(slopes)), weighted @ errors
        )
    return slopes
