"""Reading the settings from the TOML file and the environment, and saying exactly what is wrong with them."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar, get_args

import pydantic_settings
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from epiboletim.config.settings import Settings, merged

Group = TypeVar("Group", bound=BaseModel)

PREFIX = "EPIBOLETIM_"


class SettingsError(ValueError):
    """Names the key and what is allowed."""


def default_file() -> bytes:
    return (files("epiboletim.config") / "default.toml").read_bytes()


def load_settings(path: Path, content: bytes | None = None) -> Settings:
    """The file, if there is one, under the environment's variables. `content` stands for a file not yet written."""
    from_file = tomllib.loads(content.decode()) if content else _read(path) if path.exists() else {}
    from_environment = _spelt_like(_Environment(_Variables)(), from_file)
    try:
        return _anchored(Settings.model_validate(merged(from_file, from_environment)), path.parent)
    except ValidationError as error:
        problems = _without_echoes(error.errors())
        lines = [f"{_origin(problem['loc'], from_environment, path)}: {_explained(problem)}" for problem in problems]
        raise SettingsError("\n".join(lines)) from None


def _anchored(group: Group, folder: Path) -> Group:
    """Relative paths start from the data folder, wherever the command is run."""
    paths = {key: folder / value.expanduser() for key, value in group if isinstance(value, Path)}
    groups = {
        key: _anchored(value, folder)
        for key, value in group
        if key in group.model_fields_set and isinstance(value, BaseModel)
    }
    return group.model_copy(update=paths | groups) if paths or groups else group


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_decoded(path.read_bytes()))
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        hint = "; write a Windows path between single quotes" if "\\" in str(error) or "hex" in str(error) else ""
        raise SettingsError(f"{path} is not valid TOML: {error}{hint}") from error


def _decoded(data: bytes) -> str:
    """TOML is UTF-8, but Windows editors also save it with a byte-order mark, as UTF-16 or in their code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        if not data.decode("utf-8", errors="ignore").isascii():  # UTF-8 after all: the code page would garble the rest
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"line {line} has a character that is not UTF-8, unlike the others: type it again"
            ) from error
        return data.decode("cp1252")


class _Variables(Settings, pydantic_settings.BaseSettings):
    model_config = pydantic_settings.SettingsConfigDict(
        env_prefix=PREFIX, env_nested_delimiter="__", env_ignore_empty=True
    )


class _Environment(pydantic_settings.EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """A list or table is written in JSON. Anything else is one item, or a mistake that the schema will name."""
        try:
            return super().decode_complex_value(field_name, field, value)
        except ValueError:
            return value


def _spelt_like(variables: dict[str, Any], from_file: dict[str, Any]) -> dict[str, Any]:
    """A variable's name has no hyphens and no case: COVID_19 means the file's `covid-19`, and SE its `SE`."""
    spelling = {key.lower().replace("-", "_"): key for key in from_file}
    named = {spelling.get(key, key): value for key, value in variables.items()}
    for key, value in named.items():
        if isinstance(value, dict):
            known = from_file.get(key)
            if key in ("monitors", "diseases"):
                known = {name.replace("_", "-"): {} for name in value} | (known if isinstance(known, dict) else {})
            named[key] = _spelt_like(value, known if isinstance(known, dict) else {})
    return named


def _without_echoes(problems: list[ErrorDetails]) -> list[ErrorDetails]:
    """A list with a bad item is also reported as too short."""
    inner = {problem["loc"][:-1] for problem in problems}
    return [problem for problem in problems if not (problem["type"] == "too_short" and problem["loc"] in inner)]


def _origin(location: Sequence[int | str], from_environment: dict[str, Any], path: Path) -> str:
    branch: Any = from_environment
    keys = []
    for key in location:
        if not isinstance(branch, dict):
            break
        if key not in branch:
            return str(path)
        branch = branch[key]
        keys.append(str(key))
    return PREFIX + "__".join(keys).upper().replace("-", "_") if keys else str(path)


def _explained(problem: ErrorDetails) -> str:
    location = [part for part in problem["loc"] if part != "[key]"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if problem["type"] == "extra_forbidden":
        allowed = _keys_beside(location)
        close = difflib.get_close_matches(str(location[-1]), allowed, n=1)
        guess = f" (did you mean {close[0]}?)" if close else ""
        return f"{key} is not a setting{guess}; allowed here: {', '.join(allowed)}"
    if problem["type"] == "missing":
        return f"{key} is required"
    if problem["type"] == "model_type":
        return f"{key} must be a table with the keys {', '.join(_keys_beside([*location, '']))}"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must").replace("tuple", "list")
    return f"{key}: {message}" if key else message


def _keys_beside(location: Sequence[int | str]) -> list[str]:
    """Indexes and the operator's own ids are not fields, and leave the group as it is."""
    group: type[BaseModel] = Settings
    for part in location[:-1]:
        if isinstance(part, str) and part in group.model_fields:
            group = next(_groups_in(group.model_fields[part].annotation), group)
    return list(group.model_fields)


def _groups_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _groups_in(argument)
