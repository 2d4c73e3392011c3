"""Settings made in the browser, laid beneath those of the file and the environment."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from pydantic import BaseModel, Field

from epiboletim.config.group import Group
from epiboletim.config.settings import ADMIN_ROUTE, Monitor, MonitorId, OperatorSettings, Settings, merged

KeyPath = tuple[str, ...]


class _Stored(Group):
    operator: OperatorSettings = OperatorSettings()
    monitors: dict[MonitorId, Monitor] = Field(default_factory=dict)


def check_stored(path: KeyPath, value: Any) -> None:
    stored = _Stored.model_validate(_nested(path, value))
    if ADMIN_ROUTE in stored.monitors or "admins" in stored.operator.model_fields_set:
        raise ValueError(f"{'.'.join(path)} cannot be set in the browser")


def with_stored(fixed: Settings, values: Mapping[KeyPath, Any]) -> Settings:
    """A key inside a monitor counts only while the monitor exists, so it cannot bring back one that was removed."""
    monitors = {*fixed.monitors, *(path[1] for path in values if path[0] == "monitors" and len(path) == 2)}
    paths = [path for path in sorted(values, key=len) if path[0] != "monitors" or path[1] in monitors]
    table: dict[str, Any] = reduce(merged, (_nested(path, values[path]) for path in paths), {})
    settings: Settings = _over(fixed, _Stored.model_validate(table))
    return settings.model_copy(update={"monitors": fixed.monitors | settings.monitors})  # the file's order


def _nested(path: KeyPath, value: Any) -> Any:
    return reduce(lambda inner, key: {key: inner}, reversed(path), value)


def _over(top: Any, under: Any) -> Any:
    if isinstance(top, BaseModel) and isinstance(under, BaseModel):
        own = {key: getattr(top, key) for key in top.model_fields_set}
        return top.model_copy(update=_over(own, {key: getattr(under, key) for key in under.model_fields_set}))
    if isinstance(top, dict) and isinstance(under, dict):
        # The top's keys come last: where two name one place in different ways, the later wins.
        only_under = {key: value for key, value in under.items() if key not in top}
        return only_under | {key: _over(value, under.get(key)) for key, value in top.items()}
    return top
