"""The question that settles each of the readers' doubts, and the settings that the answers stand for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import ValidationError

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.remarks import Remark
from epiboletim.bot.uploads.preview import Question
from epiboletim.config.sources import ReadSettings, SignalName

COLUMN, ONLY = "columns:", "only:"
COUNTS = ("cases", "deaths", "admissions")
ROLES = (
    "date", "week", "year", "municipality", "state", "code", "location",
    *(f"{kind}_{count}" for count in COUNTS for kind in ("new", "total")),
    "ward", "icu", "ward_capacity", "icu_capacity", "population", "ignore",
)  # fmt: skip
OPTIONS: dict[str, tuple[str, ...]] = {
    "dating": ("onset", "report", "final"),
    "date_order": ("day-first", "month-first"),
    "decimal_mark": (",", "."),
    "dash": ("missing", "zero"),
    "week_dates": ("start", "end"),
    "repeats": ("sum", "last"),
    "signals": get_args(SignalName),
    "virus": ("DENV", "CHIKV"),
    "encoding": ("utf-8", "cp1252", "utf-16", "cp850", "mac-roman"),
    "series": ("apart", "replaces"),
    "ignore_totals": ("yes",),
}
SETTLED_BY = {  # a remark's code -> the key of its answer
    "date_order": "date_order",
    "date_order_or_months": "date_order",
    "all_future": "date_order",
    "decimal_mark": "decimal_mark",
    "no_year": "year",
    "tabnet_no_period": "year",
    "unknown_encoding": "encoding",
    "cases_or_deaths": "signals",
    "which_count": "signals",
    "repeats": "repeats",
    "sinan_disease": "virus",
    "sinan_diseases": "virus",
    "no_geocode": "place",
    "mixed_tables": "sheet",
    "tables_conflict": "sheet",
}
SAME_FILE_ONLY = ("series", "ignore_totals", "disease")  # never recalled for the next


def question(key: str, options: Sequence[str] = ()) -> Question:
    return Question(key=key, options=tuple(options) or (ROLES if key.startswith(COLUMN) else OPTIONS.get(key, ())))


def cause_of(message: str) -> tuple[str, dict[str, Any]]:
    """The code and the values of a message, or of what it says of a cell."""
    if not isinstance(message, Remark):
        return "", {}
    if message.code != "cell":
        return message.code, message.values
    code, values = cause_of(message.values["problem"])
    return code, message.values | values


def questions_about(message: str) -> Iterator[Question]:
    """None if only another file can settle it."""
    code, values = cause_of(message)
    if code in SETTLED_BY:
        yield question(SETTLED_BY[code], values.get("choices", ()))
    match code:
        case "new_or_total" | "falling_total":
            yield question(COLUMN + values["column"], [f"{kind}_{values['signal']}" for kind in ("new", "total")])
        case "count_or_not":
            yield question(COLUMN + values["title"], ["new_cases", "ignore"])
        case "alike_columns" | "week_not_of_date":
            titles = [values[name] for name in ("one", "other", "column", "title") if name in values]
            yield from (question(COLUMN + title) for title in dict.fromkeys(titles))
        case "no_header":
            yield from (question(COLUMN + title) for title in dict.fromkeys(values["choices"]))
        case "mixed_rows" | "hub_targets":
            yield question(ONLY + (values.get("title") or values["column"]), values["choices"])
        case "sheets_overlap" | "absent_sheet" if values["choices"]:
            yield question("sheet", values["choices"])


def reading_of(answers: Mapping[str, str]) -> ReadSettings:
    given: dict[str, Any] = {key: value for key, value in answers.items() if key in ReadSettings.model_fields}
    for setting, prefix in (("columns", COLUMN), ("only", ONLY)):
        given[setting] = {key.removeprefix(prefix): value for key, value in answers.items() if key.startswith(prefix)}
    for listed in given.keys() & {"signals", "residents"}:
        given[listed] = [item.strip() for item in given[listed].split(",") if item.strip()]
    if "place" in given:
        given["place"] = given["place"].replace("{aba}", "{sheet}").replace("{coluna}", "{column}")
    dating = answers.get("dating")
    try:
        return ReadSettings(**given | {"by_onset": dating == "onset", "settled": dating == "final"})
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        raise EpiBoletimError(Remark("bad_answer", "The answer for `{key}` is not valid.", key=key)) from None
