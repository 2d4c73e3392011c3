"""Ward and ICU demand against capacity."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit, logit

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.delays import convolved, kernel, stay_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.chances import tempered
from epiboletim.forecasting.outlook.season import SeasonPaths
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import Trajectories, as_range, normal_draws, of_beds, range_of, spread
from epiboletim.forecasting.outlook.values import CRITICAL_OCCUPANCY, DAYS_AHEAD, Alert, Beds, BedsAhead, Curve

# How far a place and time may be from the profile: standard deviations of two log odds and of a logarithm.
ADMITTED_SD = 0.85
SPLIT_SD = 0.3
STAY_SD = 0.2
FATALITY_SD = 0.4
LEAST_SD = 0.6  # whatever the deaths say: a change in severity moves the stays and the need for ICU as well
SEVERITY_DAYS = 28  # of deaths that are set against the cases behind them
FEWEST_DEATHS = 5  # seen or expected in them, to say anything
MOST_ADMITTED = 0.9
USUAL_OVERFLOW = 0.2  # how often São Paulo's regions passed their capacity within four weeks, in early 2021
DATED_OVERFLOW = 0.1  # chance from which an overflow gets a date
CURVE_WEEKS = 16


@dataclass(frozen=True)
class Demand:
    """Beds needed where no census says how many are taken."""

    source: Signal
    typical: Trajectories  # with the profile's own shares and stays: the shape, for the peak
    possible: Trajectories  # with their uncertainty too
    beds: Beds
    season: Floats | None = None  # (PATHS, weeks) the typical demand in each of the season's weeks
    season_highest: Floats | None = None  # (PATHS,) the possible demand in the highest of those that are left


@dataclass(frozen=True)
class _Admission:
    """Of a signal's counts, those who are admitted."""

    median: float  # over 1 where a patient takes both kinds of bed
    sd: float = 0.0  # of its log odds
    from_deaths: bool = False

    def share(self, errors: Floats) -> Floats:
        """Given standard normal errors."""
        if not self.sd:
            return np.full(errors.shape, self.median)
        return np.asarray(expit(logit(self.median) + self.sd * errors))


def capacity_of(region: Region, kind: Signal) -> int | None:
    return region.ward_capacity if kind == "ward" else region.icu_capacity


def alert_of(occupancy: float) -> Alert:
    """Fiocruz's scale."""
    if occupancy >= CRITICAL_OCCUPANCY:
        return "critical"
    return "intermediate" if occupancy >= 0.6 else "none"


def census_beds(series: Series, paths: Trajectories | None, quantiles: Floats | None, capacity: int | None) -> Beds:
    occupied = round(float(series.daily[-1]), 2)
    beds = Beds("census", series.last_date, Range(*[occupied] * 5), (), capacity=capacity)
    if capacity:
        occupancy = occupied / capacity
        # An old census says nothing about today's alert.
        alert = None if series.silent else alert_of(occupancy)
        beds = replace(beds, occupancy=occupancy, alert=alert, over_capacity=occupied > capacity)
    if paths is None or quantiles is None:
        return beds
    return _with_forecast(beds, paths, [Range.of(quantiles[end - series.lag]) for end in paths.week_ends])


def estimate_demand(
    source: Trajectories,
    season: SeasonPaths | None,
    deaths: Series | None,
    kind: Signal,
    disease: Disease,
    capacity: int | None,
) -> Demand | None:
    """Cases or admissions convolved with the length of stay. None if the profile sends no one to this kind of bed."""
    if not (disease.ward_share if kind == "ward" else disease.icu_share):
        return None
    origin = source.series
    admitted, split, stay, chance = normal_draws(4, 4)
    admission = _admission(origin, deaths, disease)
    share = admission.share(admitted) * _split(disease, kind, split)
    typical_share = float((admission.share(np.zeros(1)) * _split(disease, kind, np.zeros(1)))[0])
    weights, scale = kernel(disease, origin.signal, kind), share * np.exp(STAY_SD * stay)
    past, future = convolved(origin.daily, source.daily, weights)
    series = replace(origin, signal=kind, daily=typical_share * past)
    history = past[::-7][:CURVE_WEEKS][::-1]
    expected = np.hstack([np.tile(history, (share.size, 1)), future]) * scale[:, None]
    needed = (expected + np.sqrt(expected) * chance[:, None]).clip(0)  # patients arrive by chance
    possible = of_beds(series, needed[:, history.size :], source.surprise)
    weekly = spread(np.hstack([needed[:, : history.size], possible.daily[:, 6::7]])).round(1)
    now = as_range(weekly[:, history.size - 1])
    beds = Beds(
        "shares" if origin.signal == "cases" else "admissions",
        origin.last_date,
        now,
        (),
        Curve(origin.date_of(past.size - 1 - 7 * (history.size - 1)), 7, weekly[2], weekly[0], weekly[4]),
        range_of(share, 4),
        stay_of(disease, kind).mean,
        capacity,
        estimated_occupancy=share_of(now, capacity),
        over_capacity=bool(capacity and now.median > capacity),
        share_from_deaths=admission.from_deaths,
    )
    beds = _with_forecast(beds, possible, [range_of(possible.daily[:, end]) for end in possible.week_ends])
    demand = Demand(origin.signal, of_beds(series, typical_share * future, source.surprise), possible, beds)
    if season is None:
        return demand
    weeks = season.counts[:, : season.season.weeks] @ _weekly_response(
        disease, origin.signal, kind, season.season.weeks
    )
    left = weeks[:, max((origin.reference_date - season.season.start).days // 7, 0) :].max(axis=1) * scale
    return replace(demand, season=typical_share * weeks, season_highest=(left + np.sqrt(left) * chance).clip(0))


@cache
def _weekly_response(disease: Disease, source: Signal, kind: Signal, weeks: int) -> Floats:
    """(weeks, weeks): the beds taken on each Saturday by one count spread evenly over each week."""
    taken = np.convolve(kernel(disease, source, kind), np.ones(7) / 7)[6::7]
    return np.asarray(np.append(taken, np.zeros(2 * weeks))[np.arange(weeks) - np.arange(weeks)[:, None]])


def overflow_chance(occupied: Floats, capacity: int) -> float:
    """From trajectories that end 28 days after the reference date.

    They know nothing of the capacity, near which a census slows down, and they miss the start of a wave. So their
    share is drawn towards the usual rate, or towards the share that is over from the first day, if that is higher.
    """
    over = occupied[:, -DAYS_AHEAD:] > capacity
    return tempered(over.any(axis=1).mean(), max(USUAL_OVERFLOW, over[:, 0].mean()))


def _admission(origin: Series, deaths: Series | None, disease: Disease) -> _Admission:
    """The share of cases that are severe changes with testing. The share of the admitted who die changes less."""
    assumed = disease.ward_share + disease.icu_share
    if origin.signal != "cases" or assumed >= 1:
        return _Admission(assumed if origin.signal == "cases" else 1.0)
    if not (disease.hospital_fatality and deaths and (pair := _deaths_and_cases(origin, deaths, disease))):
        return _Admission(assumed, ADMITTED_SD)
    died, cases = pair
    expected = cases * assumed * disease.hospital_fatality
    if max(died, expected) < FEWEST_DEATHS:
        return _Admission(assumed, ADMITTED_SD)
    implied = min((died + 0.5) / disease.hospital_fatality / cases, MOST_ADMITTED)
    weights = 1 / np.array([ADMITTED_SD**2, FATALITY_SD**2 + 1 / (died + 0.5)])
    odds = np.average(logit([assumed, implied]), weights=weights)
    return _Admission(float(expit(odds)), max(float(weights.sum() ** -0.5), LEAST_SD), from_deaths=True)


def _deaths_and_cases(cases: Series, deaths: Series, disease: Disease) -> tuple[float, float] | None:
    """The latest complete weeks of deaths, and the cases that they came from. None if either is lacking."""
    deaths = deaths.before(deaths.incomplete_weeks)
    end = min(cases.last_date, deaths.last_date)
    stop, case_stop = deaths.index_of(end) + 1, cases.index_of(end) + 1
    if deaths.silent or min(stop, case_stop) < SEVERITY_DAYS:
        return None
    delayed = np.convolve(cases.daily, kernel(disease, "cases", "deaths"))
    behind = float(delayed[case_stop - SEVERITY_DAYS : case_stop].sum())
    return (float(deaths.daily[stop - SEVERITY_DAYS : stop].sum()), behind) if behind > 0 else None


def _split(disease: Disease, kind: Signal, errors: Floats) -> Floats:
    """Of the admitted, those who need this kind of bed, given standard normal errors of the profile."""
    intensive = expit(logit(disease.icu_share / (disease.ward_share + disease.icu_share)) + SPLIT_SD * errors)
    return np.asarray(intensive if kind == "icu" else 1 - intensive)


def share_of(demand: Range, capacity: float | None) -> Range | None:
    return Range(*(round(value / capacity, 4) for value in vars(demand).values())) if capacity else None


def _with_forecast(beds: Beds, paths: Trajectories, weeks: list[Range]) -> Beds:
    ahead = tuple(
        BedsAhead(paths.date_of(end), demand, share_of(demand, beds.capacity))
        for end, demand in zip(paths.week_ends, weeks, strict=True)
    )
    if not beds.capacity:
        return replace(beds, ahead=ahead)
    chance, dates = overflow_chance(paths.daily, beds.capacity), None
    if chance >= DATED_OVERFLOW and not beds.over_capacity:
        over = paths.daily[:, -DAYS_AHEAD:] > beds.capacity
        dates = paths.dates_of(over.argmax(axis=1)[over.any(axis=1)] + paths.series.lag)
    return replace(beds, ahead=ahead, overflow_chance=chance, overflow=dates)
