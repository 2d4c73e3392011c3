"""A model's parameters as someone sets them by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

LARGEST = 1e15


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    domain: Literal["positive", "non-negative", "share", "rate", "any"] = "non-negative"
    default: float | None = None  # None: it must be given

    def check(self, value: float) -> float:
        allowed, wanted = {
            "positive": (value > 0, "above 0"),
            "non-negative": (value >= 0, "0 or more"),
            "share": (0 <= value <= 1, "from 0 to 1"),
            "rate": (1e-3 <= value <= 2, "from 0.001 to 2"),
            "any": (True, "a number"),
        }[self.domain]
        if not math.isfinite(value) or abs(value) > LARGEST:
            allowed, wanted = False, f"a number no larger than {LARGEST:g}"
        if not allowed:
            raise ValueError(f"{self.name} ({self.meaning}) must be {wanted}, not {value:g}")
        return value


POPULATION = Parameter("population", "people", "positive")


def held(parameters: Sequence[Parameter], given: Mapping[str, float]) -> dict[str, float]:
    """The given values alone; a ValueError names one that is unknown or out of range."""
    known = {parameter.name: parameter for parameter in parameters}
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"unknown parameter {', '.join(unknown)}: those that can be set are {', '.join(known)}")
    return {name: known[name].check(value) for name, value in given.items()}


def checked(parameters: Sequence[Parameter], given: Mapping[str, float]) -> dict[str, float]:
    """Every parameter, with the defaults filled in; a ValueError also names those that are missing."""
    values = {p.name: float(p.default) for p in parameters if p.default is not None} | held(parameters, given)
    if missing := [f"{p.name} ({p.meaning})" for p in parameters if p.name not in values]:
        raise ValueError(f"missing parameter {', '.join(missing)}")
    return values


def require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)
