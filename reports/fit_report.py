"""A study as the JSON that `fit` prints."""

import json
from dataclasses import asdict

from epiboletim.forecasting.models.papers import PAPERS
from epiboletim.forecasting.models.papers.study import Study


def fit_json(model: str, study: Study) -> str:
    record = study.record
    report: dict[str, object] = {"model": model, "region": record.panel.regions[record.row].id, "status": study.status}
    if study.parameters:
        report |= {
            "signal": record.signal,
            "from": record.date_of(0),
            "to": record.date_of(record.days),
            "cases_before": record.cases_before,
        }
    report |= {
        "parameters": study.parameters,
        "figures": study.figures,
        "dates": study.dates,
        "undetermined": study.undetermined,
        "notes": study.notes,
        "rmse": {name: comparison.rmse for name, comparison in study.comparisons.items()},
        **study.details,
        "daily_run": asdict(PAPERS[model].daily_fit(record)),
    }
    return json.dumps(report, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"
