"""What a command's options make of the monitors in the settings."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.bot.system.home import Home
from epiboletim.config.settings import DEFAULT_MONITOR, MONITORS_OF_INIT, Monitor, Settings
from epiboletim.config.sources import SourceSettings


@dataclass(frozen=True)
class Choices:
    monitors: Sequence[str] = ()  # none: all
    data: Sequence[Path] = ()  # in place of the configured sources
    regions: Sequence[str] = ()  # to render, in place of the configured ones
    on_request: Sequence[str] = ()
    disease: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)  # fields of ReadSettings, for every source


def require(option: str, names: Iterable[str | None], known: Collection[str]) -> None:
    for name in names:
        if name is not None and name not in known:
            raise EpiBoletimError(f"{option}: there is no {name!r}; choose from {', '.join(known)}")


def dates_between(first: dt.date, last: dt.date, every: int) -> list[dt.date]:
    if first > last:
        raise EpiBoletimError(f"--from {first} comes after --to {last}")
    return [first + dt.timedelta(days=days) for days in range(0, (last - first).days + 1, every)]


def chosen_monitors(home: Home, settings: Settings, choices: Choices) -> dict[str, Monitor]:
    if not settings.monitors and not choices.data:
        raise EpiBoletimError(
            f"no monitor is set up in {home.settings}: start with `epiboletim init`, or name a file with --data"
        )
    known = settings.monitors or {DEFAULT_MONITOR: Monitor()}
    require("--monitor", choices.monitors, known)
    require("--disease", [choices.disease], settings.profiles)
    names = list(dict.fromkeys(choices.monitors or known))
    if not choices.data and not choices.monitors:  # one whose last upload was withdrawn must not stop the others
        names = [name for name in names if not known[name].is_emptied] or names
        names = [name for name in names if not known[name].paused]
    if choices.data and not choices.monitors and names == list(MONITORS_OF_INIT):
        names = [DEFAULT_MONITOR]  # `init` once set up that one alone, and scripts rely on it
    if choices.data and len(names) > 1:
        raise EpiBoletimError(f"say with --monitor which one the files are for: {', '.join(names)}")
    return {name: _adjusted(home, name, known[name], choices) for name in names}


def own_source(home: Home, monitor: Monitor, path: Path) -> SourceSettings | None:
    """A file that the monitor's settings name is read as they say, however it is given."""
    files = (source for source in monitor.sources if not source.is_address)
    return next(
        (one for one in files if (home.root / Path(one.location).expanduser()).resolve() == path.resolve()), None
    )


def _adjusted(home: Home, name: str, monitor: Monitor, choices: Choices) -> Monitor:
    place = choices.regions[0] if len(choices.regions) == 1 else None  # names a file that has no place column
    given = [
        own_source(home, monitor, path) or SourceSettings(location=str(path.absolute()), place=place)
        for path in choices.data
    ]
    sources = tuple(source.declared(choices.reading) for source in given or monitor.sources)
    uploads = monitor.uploads and not given
    if not sources and not uploads:
        raise EpiBoletimError(f"monitors.{name}.sources is empty: name an address or a path there, or use --data")
    on_request = (*monitor.on_request, *choices.on_request)
    own = {"sources": sources, "uploads": uploads, "on_request": on_request}
    return monitor.model_copy(update=own | {"disease": choices.disease or monitor.disease})
