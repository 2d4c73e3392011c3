"""boletim.json and previsoes.csv. Outside scripts read both: a key may be added, never renamed or removed."""

import datetime as dt
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from epiboletim.forecasting.forecast.hubverse import forecast_table
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS
from epiboletim.forecasting.outlook.standing import Channel
from epiboletim.forecasting.outlook.statements import SeasonStatement, Statement
from epiboletim.forecasting.outlook.values import Gap, Peak, SeasonOutlook
from epiboletim.forecasting.pipeline.summary import Summary
from epiboletim.reports import portuguese
from epiboletim.reports.csv import csv_text
from epiboletim.reports.edition.content import Content

FORMAT_VERSION = 1
_DERIVED: dict[type, tuple[str, ...]] = {Peak: ("verdict",), Statement: ("held",), Channel: ("dates", "stage")}
_KINDS = {"on_the_day": False, "after_the_fact": True}


def forecasts_csv(content: Content) -> bytes:
    """The ensemble in the hubverse layout; only the header if there is no forecast."""
    quantiles = {signal: values[np.newaxis] for signal, values in content.result.quantiles.items()}
    return csv_text(
        forecast_table(ENSEMBLE, content.date, [content.region.id], Forecast(NEXT_DAYS, quantiles), content.weekly)
    ).encode()


def figures_json(content: Content, headlines: Sequence[str]) -> bytes:
    """Every number that the edition prints or draws, before it is rounded for reading."""
    publication, outlook, result = content.publication, content.result.outlook, content.result
    figures = {
        "format_version": FORMAT_VERSION,
        "monitor": publication.monitor,
        "disease": publication.wording.name,
        "region": content.region.id,
        "place": content.region,
        "date": content.date,
        "epidemiological_week": portuguese.epiweek(content.date),
        "revision": publication.revision,
        "after_the_fact": publication.after_the_fact,
        "simulated": publication.simulated,
        "weekly": result.weekly,
        "by_onset": result.by_onset,
        "headlines": headlines,
        "team_note": publication.team_note or None,
        "observed": _observed(content),
        "changes": content.changes,
        "reproduction": outlook.reproduction,
        "forecast": content.weeks_ahead,
        "peak": outlook.peaks,
        "projected_deaths": outlook.deaths,
        "beds": outlook.beds,
        "stabilisation": outlook.stabilisation,
        "season": _season(outlook.seasons[outlook.lead]) if outlook.lead and outlook.lead in outlook.seasons else None,
        "seasons": {signal: _season(season) for signal, season in outlook.seasons.items()},
        "season_to_date": outlook.to_date,
        "season_ratio": content.season and content.season.ratio,
        "season_incidence": {signal: content.incidence(signal) for signal in outlook.seasons},
        "last_season_incidence": {signal: content.incidence(signal, earlier=True) for signal in outlook.seasons},
        "alert": outlook.alert,
        "published_level": outlook.published_level,
        "epidemic_level": outlook.epidemic,
        "channel": outlook.channel,
        "records": outlook.records,
        "severity": outlook.severity,
        "answers": content.answers,
        "ended_wave": outlook.ended_wave,
        "scenarios": outlook.scenarios,
        "models": _models(content),
        "verification": _verification(content),
        "regions": list(map(_without_credit, content.children)),
        "where": content.where.figures(),
        "who": result.who,
        "findings": result.findings,
        "assumptions": publication.disease,
        "sources": publication.credits,
        "series": {
            signal: {"start": content.date - dt.timedelta(len(history.published) - 1), **_plain(history)}
            for signal, history in result.history.items()
        },
    }
    return json.dumps(_plain(figures), ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def _without_credit(place: Summary) -> Summary:
    """`sources` has it once, and a copy for each state would be a tenth of the file."""
    return replace(place, published_level=place.published_level and replace(place.published_level, credit=None))


def _observed(content: Content) -> dict[str, Any]:
    outlook = content.outlook
    return {
        "total_cases": content.summary.total_cases,
        "total_deaths": content.summary.total_deaths,
        "lethality": outlook.lethality,
        "last_date": outlook.last_date,
        "lead": outlook.lead,
        "level": outlook.level,
        "trend": outlook.trend,
        "signals": outlook.situation,
    }


def _season(season: SeasonOutlook) -> dict[str, Any]:
    figures: dict[str, Any] = _plain(season)
    days = figures.pop("peak_days")
    return figures | {"peak_date": days and {end: season.start + dt.timedelta(day) for end, day in days.items()}}


def _season_check(statement: SeasonStatement) -> dict[str, Any]:
    figures: dict[str, Any] = _plain(statement) | {"said": _season(statement.said)}
    peak = statement.said.start + dt.timedelta(figures.pop("peak_days"))
    return figures | {"peak_date": peak}


def _models(content: Content) -> dict[str, Any]:
    return {
        member.model: {
            **_plain(member.fit),
            "weights": member.weights,
            "medians": member.medians,
            "skill": _skills(content, member.model),
        }
        for member in content.result.members
    }


def _verification(content: Content) -> dict[str, Any]:
    return {
        "coverage": content.coverage,
        "skill": _skills(content, ENSEMBLE),
        "checks": content.result.verification.checks,
        "nowcast_skill": {
            name: content.result.verification.tally.nowcast_skills(kind) for name, kind in _KINDS.items()
        },
        "nowcast_checks": content.result.verification.nowcast_checks,
        "statements": content.result.ledger.settled,
        "seasons": [_season_check(statement) for statement in content.result.ledger.seasons_settled],
        "answers": content.result.ledger.answers_settled,
        "statement_scores": content.result.ledger.totals,
    }


def _skills(content: Content, model: str) -> dict[str, Any]:
    return {
        name: {signal: skill for signal in content.result.history if (skill := content.skill(signal, kind, model))}
        for name, kind in _KINDS.items()
    }


def _plain(value: Any) -> Any:
    """As JSON's own types. A missing number is null; a part that the data cannot support gives the reason."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return None if not math.isfinite(value) else int(value) if value.is_integer() else _short(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Gap):
        return {"unavailable": value.reason}
    if is_dataclass(value):
        names = [field.name for field in fields(value)] + list(_DERIVED.get(type(value), ()))
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value]


def _short(value: float) -> float:
    """Stored arrays are single precision: further digits would be noise."""
    return round(value, 2) if abs(value) >= 1000 else float(f"{value:.6g}")
