"""What a reader of files says, in a form that a page can put into other words."""

import datetime as dt
from typing import Any, Self


class Remark(str):
    """An English sentence that keeps its code and its values. templates/admin/remarks.html has each in Portuguese.

    It survives being an error's message. Any other operation on it gives a plain string.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, sentence: str, /, **values: Any) -> Self:
        remark = super().__new__(cls, sentence.format(**values))
        remark.code, remark.values = code, values
        return remark

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (self[:],)


def as_data(text: str) -> dict[str, Any]:
    """As JSON can hold it. A plain string has no code."""
    if not isinstance(text, Remark):
        return {"code": "", "text": text, "facts": {}}
    return {"code": text.code, "text": text[:], "facts": {name: _value(value) for name, value in text.values.items()}}


def _value(value: Any) -> Any:
    if isinstance(value, Remark):
        return as_data(value)
    if isinstance(value, dt.date):
        return f"{value:%d/%m/%Y}"
    if isinstance(value, list | tuple):
        return list(map(_value, value))
    value = value.item() if hasattr(value, "item") else value  # numpy's numbers
    return value if value is None or isinstance(value, int | float) else str(value)
