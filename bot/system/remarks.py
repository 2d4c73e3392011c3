"""What a reader of files says, in a form that a page can put into other words."""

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
