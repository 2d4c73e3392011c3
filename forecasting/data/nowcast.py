"""What recent weeks' counts will be once their late reports are in.

A chain ladder (Mack 1993) gives the share of a week that is known at each age. Dividing by that share is noisy for
the youngest weeks, so each week is also drawn towards the one before it, as far as the share is uncertain.
Where the data show no late reports to learn from, the shares are the disease's usual ones.
"""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats

AGES = 26  # weeks after which a count is taken as final
LOOKBACK = 12  # earlier weeks whose late reports are learnt from
DECAY = 0.75  # weight of each earlier week: delays change with the workload
POOLED_COUNTS = 30  # a region's delays are its own once it has this many counts to show them
MIN_LINKS, MIN_COUNTS = 2, 10  # pairs of consecutive releases, and counts in them, that a correction needs
WEEKLY_CHANGE = 0.2  # standard deviation of a week's change in log incidence
PRIOR_SPREAD = 0.3  # standard deviation of a log growth factor, as a share of it, before any is seen
SETTLED = 1.05  # a week has settled when it is expected to grow by less than this
Z80, Z95 = 1.2816, 1.96
UNDER_WAY = 0.05  # what a week shows before it ends, as a share of what it shows just after
FULLER, TRIMMED_WEEKS = 2.0, 2  # a last week this many times fuller than a new one is taken to be this old
TELLING_COUNTS = 10  # a last week is judged only if it should have had this many


def log_sd_of(low: Floats, high: Floats, z: float = Z95) -> Floats:
    """The log standard deviation that a publisher's interval implies, if it reaches `z` of them each way."""
    return np.asarray(np.abs(np.log1p(np.abs(high)) - np.log1p(np.abs(low))) / (2 * z))


def unsettled(reported: Floats, estimate: Floats, log_sd: Floats) -> Bools:
    """Arrays are (regions, ages), youngest week first. Every week after an unsettled one is unsettled too."""
    waiting = estimate > np.maximum(SETTLED * reported, reported + 0.5)
    waiting |= np.isnan(reported) & np.isfinite(estimate)
    waiting[:, :2] |= log_sd[:, :2] > np.log(SETTLED)  # nothing reported yet is not the same as nothing to come
    return np.logical_or.accumulate(waiting[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class UsualDelay:
    """How late a disease's reports usually are. An `age` is the newest week's: 0 if just ended, -1 if under way."""

    known: tuple[float, ...]  # the share of a week's final count that is known at each age
    spread: float  # the variance of a share's logarithm is spread² times minus that logarithm
    lag: int = 0  # weeks by which these reports come later than `known` says

    def shares(self, age: int) -> Floats:
        ages = np.arange(AGES) + age - self.lag
        listed = np.array([*self.known, 1.0])[ages.clip(0, len(self.known))]
        return np.asarray(listed * UNDER_WAY ** (ages < 0))

    def unsettled(self, age: int) -> Bools:
        return self.shares(age) < 1 / SETTLED

    def likely_age(self, reported: Floats) -> int:
        """For a file that does not say when it was made, from how its last week stands against the one before.

        One far emptier than a new week had not ended. One far fuller had the emptiest weeks cut off after it.
        """
        newest, before = np.nansum(reported[:, :2], axis=0) / self.shares(0)[:2]
        telling = before * self.shares(0)[0] >= TELLING_COUNTS
        if telling and newest < np.sqrt(UNDER_WAY) * before:
            return -1
        return TRIMMED_WEEKS if telling and newest > FULLER * before else 0

    def nowcast(self, reported: Floats, age: int) -> tuple[Floats, Floats]:
        """As `nowcast` gives them, from the counts alone: (regions, ages)."""
        share = np.broadcast_to(self.shares(age), reported.shape)
        variance = -(self.spread**2) * np.log(share)
        estimate, log_sd = _smoothed(reported.clip(0), share, variance)
        # A place that is slower than usual is so in every week, so the week before lessens the doubt but little.
        doubt = np.sqrt(variance[0])
        for week in reversed(range(AGES - 1)):
            doubt[week] = min(doubt[week], doubt[week + 1] + WEEKLY_CHANGE)
        return estimate, np.maximum(log_sd, doubt)


def nowcast(known: Floats) -> tuple[Floats, Floats] | None:
    """The median and log standard deviation of each week's final count, (regions, ages); None if there is no telling.

    `known[k, region, age]` is what was known `k` weeks ago of the week that was then `age` weeks old, NaN if unknown.
    """
    before, after = known[1:, :, :-1], known[:-1, :, 1:]
    seen = np.isfinite(before + after)
    before, after = np.where(seen, before, 0).clip(0), np.where(seen, after, 0).clip(0)
    if seen[:, :, 0].any(axis=1).sum() < MIN_LINKS or after[:, :, :3].sum() < MIN_COUNTS:
        return None
    weights = seen * DECAY ** np.arange(len(seen))[:, None, None]
    growth = _growth(before, after, weights)
    share = 1 / _from_each_age(growth, np.multiply, 1.0)
    # An office that falls behind is late for weeks of every age, so the errors add up as if they were one.
    variance = _from_each_age(np.sqrt(_growth_variance(before, after, weights, growth)), np.add, 0.0) ** 2
    return _smoothed(known[0].clip(0), share, variance)


def _growth(before: Floats, after: Floats, weights: Floats) -> Floats:
    """(regions, ages - 1): the factor by which a count grows in its next week."""
    start, end = (weights * before).sum(axis=0), (weights * after).sum(axis=0)
    pooled = (end.sum(axis=0) + 1) / (start.sum(axis=0) + 1)
    return np.asarray(np.maximum((end + POOLED_COUNTS * pooled) / (start + POOLED_COUNTS), 1))


def _growth_variance(before: Floats, after: Floats, weights: Floats, growth: Floats) -> Floats:
    """How much the log of that factor varies from week to week, beyond what chance explains."""
    expected = before * growth + 1
    excess = np.log((after + 1) / expected) ** 2 - (growth - 1) / expected
    weights = weights * before / (before + POOLED_COUNTS)  # small counts say little about it
    prior = (PRIOR_SPREAD * np.log(growth)) ** 2
    total, weight = (weights * excess).sum(axis=0), weights.sum(axis=0)
    pooled = (total.sum(axis=0).clip(0) + prior) / (weight.sum(axis=0) + 1)
    # The factor itself is a mean of few weeks, and its error adds to next week's.
    return np.asarray((total.clip(0) + pooled) / (weight + 1) * (1 + 1 / (weight + 1)))


def _from_each_age(steps: Floats, operation: np.ufunc, final: float) -> Floats:
    remaining = operation.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
    return np.column_stack([remaining, np.full(len(steps), final)])


def _smoothed(reported: Floats, share: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """A gamma-Poisson filter from the oldest week to the youngest, in which an uncertain share discounts the count."""
    estimate, log_sd = np.full_like(reported, np.nan), np.full_like(reported, np.nan)
    level, doubt = np.ones(len(reported)), np.full(len(reported), 100.0)
    for age in reversed(range(reported.shape[1])):
        count, known, spread = reported[:, age], share[:, age], variance[:, age]
        shape = 1 / (doubt + WEEKLY_CHANGE**2)
        trust = 1 / (1 + np.fmax(count, known * level) * spread)
        rate = (shape + trust * count) / (shape / level + trust * known)
        estimate[:, age] = np.maximum(rate + trust * (count - known * rate), count)
        of_count = spread + (1 - known) / (known * estimate[:, age] + 1)
        of_level = 1 / shape + 1 / (level + 1)
        log_sd[:, age] = np.sqrt(of_count * of_level / (of_count + of_level))
        level = np.where(np.isnan(rate), level, np.maximum(rate, 0.1))
        doubt = 1 / (shape + np.nan_to_num(trust * count))
    return estimate, log_sd
