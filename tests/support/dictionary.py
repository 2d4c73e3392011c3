"""The site's dictionary of boletim.json, against real files."""

import datetime as dt

from epiboletim.reports.theme.jinja import macros
from support.archives import NOBODY

BASIC = {"número": int | float, "texto": str, "sim ou não": bool}
fields = macros(NOBODY, "site/fields.html")


def disagreements(value, written, where, seen):
    """Where a JSON value is not what the dictionary says. Adds the objects that it meets to `seen`."""
    step, _, rest = written.partition(">")
    if value is None:
        return
    if isinstance(value, dict) and value.keys() == {"unavailable"}:
        yield from disagreements(value["unavailable"], "motivo", where, seen)
    elif rest:
        for key, item in enumerate(value) if step == "lista" else value.items():
            if step in fields.CODES:
                yield from disagreements(key, step, where, seen)
            yield from disagreements(item, rest, f"{where}/{key}", seen)
    elif step in fields.OBJECTS:
        seen.add(step)
        documented = {name: kind for names, kind, _ in fields.OBJECTS[step][1] for name in names.split()}
        yield from (f"{where}/{name}" for name in documented.keys() ^ value.keys())
        for name in documented.keys() & value.keys():
            yield from disagreements(value[name], documented[name], f"{where}/{name}", seen)
    elif step == "data":
        dt.date.fromisoformat(value)
    elif not (value in fields.CODES[step][1] if step in fields.CODES else isinstance(value, BASIC[step])):
        yield f"{where} is {value!r}, not {step}"
