"""What the forecast becomes if contacts go up or down.

The median forecast implies an Rt for each day. A scenario multiplies it and runs the renewal equation again; the ratio
of the two courses, delayed as each signal is, scales that signal's trajectories.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS, Signal
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.epidemic.delays import MEMORY, kernel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.epidemic.renewal import generation_weights
from epiboletim.forecasting.outlook.beds import capacity_of, overflow_chance
from epiboletim.forecasting.outlook.trajectories import Trajectories, range_of, spread
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, Course, Curve, Scenario


def run_scenarios(
    lead: Signal, paths: Mapping[Signal, Trajectories], scenarios: Sequence[Scenario], disease: Disease, region: Region
) -> tuple[Course, ...]:
    """Without cases, the lead signal stands in for the shape of their curve."""
    series = paths[lead].series
    incidence = np.concatenate([np.zeros(MEMORY), series.daily, spread(paths[lead].daily)[2]])
    incidence = incidence[-MEMORY - DAYS_AHEAD :] + 1e-6  # so that ratios exist on days without cases
    unchanged = {signal: _outcome(path, np.ones(DAYS_AHEAD)) for signal, path in paths.items()}
    courses = [_course(None, lead, paths, dict.fromkeys(paths, np.ones(DAYS_AHEAD)), unchanged, region)]
    for scenario in scenarios:
        wait = max((scenario.start - series.reference_date).days - 1, 0) if scenario.start else 0
        changed = renew(incidence, scenario.contact_change, wait, disease, region.population)
        ratios = {signal: _ratio(changed, incidence, kernel(disease, "cases", signal)) for signal in paths}
        applied = replace(scenario, start=series.reference_date + dt.timedelta(days=wait + 1))
        courses.append(_course(applied, lead, paths, ratios, unchanged, region))
    return tuple(courses)


def renew(incidence: Floats, contact_change: float, wait: int, disease: Disease, population: int | None) -> Floats:
    """`incidence`, whose last DAYS_AHEAD days are the forecast, with contacts changed after `wait` of those days.

    An infection takes about a generation interval to become a reported case, so the change comes in over that time.
    Extra cases use up the population, which bounds a large increase.
    """
    weights = generation_weights(disease.generation_interval)[:MEMORY]
    felt = np.concatenate([np.zeros(min(wait, DAYS_AHEAD) + 1), np.cumsum(weights), np.ones(DAYS_AHEAD)])
    changed, extra, oldest_first = incidence.copy(), 0.0, weights[::-1]
    rts = incidence[-DAYS_AHEAD:] / np.convolve(incidence[:-1], weights, "valid")[-DAYS_AHEAD:]
    rts *= 1 + contact_change * felt[:DAYS_AHEAD]
    for day, rt in enumerate(rts.tolist(), incidence.size - DAYS_AHEAD):
        susceptible = max(1 - extra / population, 0.0) if population else 1.0
        changed[day] = susceptible * rt * (changed[day - weights.size : day] @ oldest_first)
        if population:
            changed[day] = min(changed[day], incidence[day] + population - extra)
        extra += changed[day] - incidence[day]
    return changed.clip(0)


def _ratio(changed: Floats, incidence: Floats, weights: Floats) -> Floats:
    after, before = (np.convolve(values, weights, "valid")[-DAYS_AHEAD:] for values in (changed, incidence))
    return np.asarray(after / before)


def _outcome(paths: Trajectories, ratio: Floats) -> Floats:
    """(PATHS,) the most beds on any day, or the counts of the four forecast weeks."""
    future = paths.daily[:, -DAYS_AHEAD:]
    if paths.series.signal in BEDS:
        return np.asarray((future * ratio).max(axis=1))
    days = paths.week_ends[-1] + 1 - paths.series.lag
    return np.asarray(7 * paths.mean[:, paths.week_ends].sum(axis=1) + future[:, :days] @ (ratio[:days] - 1)).clip(0)


def _course(
    scenario: Scenario | None,
    lead: Signal,
    paths: Mapping[Signal, Trajectories],
    ratios: Mapping[Signal, Floats],
    unchanged: Mapping[Signal, Floats],
    region: Region,
) -> Course:
    outcomes = {signal: _outcome(path, ratios[signal]) for signal, path in paths.items()} if scenario else unchanged
    return Course(
        scenario,
        {signal: range_of(outcome, 2) for signal, outcome in outcomes.items()},
        {signal: range_of(outcome - unchanged[signal]) for signal, outcome in outcomes.items() if scenario},
        {
            kind: overflow_chance(paths[kind].daily[:, -DAYS_AHEAD:] * ratios[kind], capacity)
            for kind in BEDS
            if kind in paths and (capacity := capacity_of(region, kind))
        },
        _curve(paths[lead], ratios[lead]),
    )


def _curve(paths: Trajectories, ratio: Floats) -> Curve:
    series = paths.series
    ahead = spread(paths.mean[:, series.lag + 6 :: 7])[2] * ratio.reshape(-1, 7).mean(axis=1)
    today = spread(paths.mean[:, series.lag - 1])[2] if series.lag else series.mean[-1]
    return Curve(series.reference_date, 7, np.append(today, ahead).round(1))
