"""How often page 1's answers were given, and how often they held, checked as the scoreboard checks them.

    python tests/benchmarks/replaying.py FILE FOLDER --from DATE --to DATE [--disease NAME] [--settled]
    python tests/benchmarks/answers.py FOLDER [--no-forecast]

It fails if the season's peak week was answered in under 95% of the editions made before it.
"""

import sys

import pandas as pd
from replaying import editions, final_data

from epiboletim.forecasting.data.seasons import Season
from epiboletim.forecasting.outlook.answer_ledger import answers_given, settle_answer
from epiboletim.forecasting.outlook.season import WEEK, final_counts
from epiboletim.forecasting.outlook.series import read_series
from epiboletim.forecasting.outlook.standing import ORANGE
from epiboletim.forecasting.outlook.values import Gap

LEAST_ANSWERED = 0.95


def lines_of(outlook, final, row, series):
    """One for each question, answered or not."""
    answers, today = outlook.answers, outlook.reference_date
    checked = {
        (said.question, said.signal): settle_answer(said, final, row, series[said.signal])
        for said in answers_given(outlook, after_the_fact=True)
    }
    asked = {("peak", outlook.lead): answers.peak, ("stabilisation", outlook.lead): answers.stabilisation}
    asked |= {(signal, signal): answers.ahead[signal] for signal in ("cases", "deaths") if signal in series}
    asked |= {("beds", kind): beds for kind, beds in answers.beds.items() if kind in series}
    seasons = {
        signal: counts
        for signal, season in outlook.seasons.items()
        if (counts := final_counts(final, row, signal, Season(season.start, season.end))) is not None
    }
    for (question, signal), answer in asked.items():
        line = {"question": question, "given": not isinstance(answer, Gap), "state": getattr(answer, "state", "")}
        line |= {"chance": getattr(answer, "chance", getattr(answer, "passed", None))}
        if isinstance(answer, Gap):
            line["state"] = f"({answer.reason})"
        elif getattr(answer, "basis", None) == "usual":
            line["state"] = "usual"
        elif line["state"] == "expected" and answer.basis == "level":
            line["state"] += ", above now" if answer.above else ", yet to rise"
        if outcome := checked.get((question, signal)):
            line["held"] = outcome.held
            if question == "cases":
                line["over_median"] = outcome.observed > outcome.amount.median
                line["over_quartile"] = outcome.observed > outcome.amount.high50
                if outlook.trend == "strong_growth" and outlook.alert.level >= ORANGE:
                    line["state"] = "strong growth, orange or red"
            if dates := outcome.dates:
                line["weeks_wide"] = (dates.latest - dates.earliest) / WEEK
                line["weeks_off"] = abs(dates.median - outcome.actual) / WEEK if outcome.actual else None
                over = outcome.actual <= (today if question == "peak" else dates.latest) if outcome.actual else True
                line["came_true"] = over
        yield line
        top = int(seasons[signal].argmax()) if question == "peak" and signal in seasons else None
        if top is not None and today < outlook.seasons[signal].start + top * WEEK:
            yield line | {"question": "peak, before it", "state": ""}
    for signal, counts in seasons.items():
        total = outlook.seasons[signal].total
        held = total.low95 <= counts.sum() <= total.high95 if total else None
        yield {"question": f"{signal} in the season", "given": bool(total), "state": "", "held": held}


def summary(lines, by):
    means = {name: (name, "mean") for name in ("given", "held", "chance", "came_true", "over_median", "over_quartile")}
    medians = {name: (name, "median") for name in ("weeks_wide", "weeks_off")}
    return lines.groupby(by).agg(editions=("given", "size"), checked=("held", "count"), **means, **medians).round(3)


def main(folder, *options):
    final = final_data(folder)
    series = {place: read_series(final, row) for place, row in final.published.rows.items()}
    lines = [
        line
        for _, _, result in editions(folder, with_forecast="--no-forecast" not in options)
        for line in lines_of(result.outlook, final, final.published.rows[result.region.id], series[result.region.id])
    ]
    numbers = ["given", "held", "chance", "came_true", "over_median", "over_quartile", "weeks_wide", "weeks_off"]
    lines = pd.DataFrame(lines, columns=["question", "state", *numbers]).astype(dict.fromkeys(numbers, float))
    print(
        summary(lines, "question").to_string(),
        summary(lines[lines.state != ""], ["question", "state"]).to_string(),
        sep="\n\n",
    )
    return lines.given[lines.question == "peak, before it"].mean() < LEAST_ANSWERED


if __name__ == "__main__":
    sys.exit(int(main(*sys.argv[1:])))
