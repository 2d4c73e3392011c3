"""What recent weeks' counts will be once their late reports are in.

A chain ladder (Mack 1993) gives the share of a week that is known at each age. Dividing by that share is noisy for
the youngest weeks, so each week is also drawn towards the trend of the others, as far as the share is uncertain.
Where the data show no late reports to learn from, the shares are the disease's usual ones.
"""

from dataclasses import dataclass

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.late_trend import along_trend

METHOD = 2  # stored with each result; raise it when the same data would get other estimates
AGES = 26  # weeks after which a count is taken as final
LOOKBACK = 12  # earlier weeks whose late reports are learnt from
DECAY = 0.8  # weight of each earlier week: delays change with the workload
POOLED_COUNTS = 20  # a region's delays are its own once it has this many counts to show them
MIN_LINKS, MIN_COUNTS = 2, 10  # pairs of consecutive releases, and counts in them, that a correction needs
WEEKLY_CHANGE = 0.2  # standard deviation of a week's change in log incidence
PRIOR_SPREAD = 0.3  # standard deviation of a log growth factor, as a share of it, before any is seen
STALLED = 0.5  # a release that brings less than this share of the usual late reports leaves its place behind
STILL_BEHIND = 0.8  # the share of such a backlog that an ordinary week leaves
BUSY_AGES = 6  # the weeks whose late reports show whether a place has stalled
MOSTLY_ON_TIME = 1.35  # the most that a week grows by in those weeks, in a place that reports promptly
WITHDRAWN = 0.98  # counts get withdrawn if less than this share of them stays
RESTATED = 0.1  # late reports do not change weeks over three months old by this much at once
FARTHEST = 2.5  # standard deviations; an odder week counts as this odd, since the intervals' tails allow for it
OFTEN = 0.025  # a fall in more than this share of releases belongs inside a 95% interval
SETTLED = 1.05  # a week has settled when it is expected to change by less than this
LEARNT_ALIKE, USUAL_ALIKE = 0.7, 0.85  # correlation of two weeks' errors: a place slower than usual is so in all
MOST_DOUBT = 0.25  # the median trusts a share's logarithm to within this part of it
Z80, Z95 = 1.2816, 1.96
UNDER_WAY = 0.05  # what a week shows before it ends, as a share of what it shows just after
FULLER, TRIMMED_WEEKS = 2.0, 2  # a last week this many times fuller than a new one is taken to be this old
TELLING_COUNTS = 10  # a last week is judged only if it should have had this many
_NEARBY = 0.5 ** np.abs(np.subtract.outer(np.arange(AGES - 1), np.arange(AGES - 1)))  # weights, by pair of ages


def log_sd_of(low: Floats, high: Floats, z: float = Z95) -> Floats:
    """The log standard deviation that a publisher's interval implies, if it reaches `z` of them each way."""
    return np.asarray(np.abs(np.log1p(np.abs(high)) - np.log1p(np.abs(low))) / (2 * z))


def unsettled(reported: Floats, estimate: Floats, log_sd: Floats) -> Bools:
    """Arrays are (regions, ages), youngest week first. Every week after an unsettled one is unsettled too."""
    waiting = estimate > np.maximum(SETTLED * reported, reported + 0.5)
    waiting |= reported > np.maximum(SETTLED * estimate, estimate + 0.5)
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
        estimate, log_sd = along_trend(reported.clip(0), share, np.sqrt(variance), USUAL_ALIKE)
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
    seen = np.isfinite(before + after) & ~_restated(before, after)
    before, after = np.where(seen, before, 0).clip(0), np.where(seen, after, 0).clip(0)
    if seen[:, :, 0].any(axis=1).sum() < MIN_LINKS or after[:, :, :3].sum() < MIN_COUNTS:
        return None
    weights = seen * DECAY ** np.arange(len(seen))[:, None, None]
    growth = _typical_growth(before, after, weights)
    staying = _from_each_age(np.minimum(growth, 1), np.multiply, 1.0)
    share: Floats = 1 / _from_each_age(np.maximum(growth, 1), np.multiply, 1.0)
    # An office that falls behind is late for weeks of every age, so the errors add up as if they were one.
    share_sd = _from_each_age(np.sqrt(_growth_variance(before, after, weights, growth)), np.add, 0.0)
    behind = _weeks_behind(before, after, _growth(before, after, 1.0 * seen))
    share, share_sd = _younger(share, behind, UNDER_WAY * share[:, 0]), _younger(share_sd, behind, share_sd[:, 0] + 1)
    # Rare large revisions widen the interval, but are no reason to doubt a count that is usually complete.
    estimate, _ = along_trend(known[0].clip(0), share, np.minimum(share_sd, -MOST_DOUBT * np.log(share)), LEARNT_ALIKE)
    _, log_sd = along_trend(known[0].clip(0), share, share_sd, LEARNT_ALIKE)
    return estimate * np.where(staying < WITHDRAWN, staying, 1), log_sd


def withdrawals(known: Floats) -> Bools:
    """(regions, ages): whether a count may end below what is reported, as those of its age, or older, often did."""
    change = known[:-1, :, 1:] - known[1:, :, :-1]
    falls, seen = (change < 0).sum(axis=(0, 1)), np.isfinite(change).sum(axis=(0, 1))
    often = np.append((falls >= MIN_LINKS) & (falls > OFTEN * seen), False)
    return np.broadcast_to(np.logical_or.accumulate(often[::-1])[::-1], known[0].shape)


def _restated(before: Floats, after: Floats) -> Bools:
    """(releases, regions, 1): a release that rewrites even a place's old weeks says nothing of its delays."""
    old = slice(AGES // 2, None)
    moved = np.nansum(np.abs(after - before)[..., old], axis=2, keepdims=True)
    return np.asarray(moved > RESTATED * np.nansum(before[..., old], axis=2, keepdims=True) + TELLING_COUNTS)


def _growth(before: Floats, after: Floats, weights: Floats) -> Floats:
    """(regions, ages - 1): the factor by which a count grows in its next week. It shrinks only if the pool's does."""
    # Every week has the same say, or a past peak's delays would outweigh those of the quiet weeks since.
    weights = weights * (after.mean(axis=0) + POOLED_COUNTS) / (after + POOLED_COUNTS)
    start, end = (weights * before).sum(axis=0), (weights * after).sum(axis=0)
    pooled = (end.sum(axis=0) + 1) / (start.sum(axis=0) + 1)
    # A place that is slower than the pool at one age is taken to be so at the ages around it.
    own, usual = ((added.clip(0) @ _NEARBY + TELLING_COUNTS) for added in (end - start, start * (pooled - 1)))
    prior = np.minimum(pooled, 1) + own / usual * (pooled - 1).clip(0)
    return np.asarray(np.maximum((end + POOLED_COUNTS * prior) / (start + POOLED_COUNTS), np.minimum(pooled, 1)))


def _typical_growth(before: Floats, after: Floats, weights: Floats) -> Floats:
    """With less weight on the weeks far from it, such as one in which a backlog was cleared."""
    growth = _growth(before, after, weights)
    for _ in range(3):
        expected = before * growth + 1
        ordinary = (PRIOR_SPREAD * np.log(growth)) ** 2 + 4 * np.abs(growth - 1) / expected + 1e-5
        growth = _growth(before, after, weights / np.sqrt(1 + np.log((after + 1) / expected) ** 2 / ordinary))
    return growth


def _weeks_behind(before: Floats, after: Floats, growth: Floats) -> Floats:
    """(regions,): how many weeks' reports each place owes, after releases that brought few of them or none."""
    usual, came = ((added[..., :BUSY_AGES].sum(axis=2)).clip(0) for added in (before * (growth - 1), after - before))
    behind = np.zeros(len(growth))
    for pace in ((came + TELLING_COUNTS) / (usual + TELLING_COUNTS))[::-1]:
        behind = (STILL_BEHIND * behind + (1 - pace / STALLED).clip(0) - (pace - 1).clip(0)).clip(0)
    # Where most reports come on time, a week without late ones is no sign of a stall.
    return np.asarray(behind * (growth[:, :BUSY_AGES].prod(axis=1) > MOSTLY_ON_TIME))


def _younger(by_age: Floats, weeks: Floats, under_way: Floats) -> Floats:
    """Each region's values as they are `weeks` earlier in a week's life. `under_way` is the one before age 0."""
    values, position = np.column_stack([under_way, by_age]), (np.arange(AGES) + 1 - weeks[:, None]).clip(0)
    below = position.astype(int).clip(max=AGES - 1)
    low, high = (np.take_along_axis(values, column, axis=1) for column in (below, below + 1))
    return np.asarray(low + (position - below) * (high - low))


def _growth_variance(before: Floats, after: Floats, weights: Floats, growth: Floats) -> Floats:
    """How much the log of that factor varies from week to week, beyond what chance explains."""
    expected = before * growth + 1
    chance = np.abs(growth - 1) / expected
    excess = np.log((after + 1) / expected) ** 2 - chance
    weights = weights * before / (before + POOLED_COUNTS)  # small counts say little about it
    prior, weight = (PRIOR_SPREAD * np.log(growth)) ** 2, weights.sum(axis=0)

    def mean(squares: Floats) -> Floats:
        total = (weights * squares).sum(axis=0)
        pooled = (total.sum(axis=0).clip(0) + prior) / (weight.sum(axis=0) + 1)
        return np.asarray((total.clip(0) + pooled) / (weight + 1))

    variance = mean(np.minimum(excess, FARTHEST**2 * (mean(excess) + chance)))
    # The factor itself is a mean of few weeks, and its error adds to next week's.
    return np.asarray(variance * (1 + 1 / (weight + 1)))


def _from_each_age(steps: Floats, operation: np.ufunc, final: float) -> Floats:
    remaining = operation.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
    return np.column_stack([remaining, np.full(len(steps), final)])
