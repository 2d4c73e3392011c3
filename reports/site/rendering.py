"""From a template to the bytes of one of the site's files."""

import re
from functools import partial
from typing import Any, Protocol

from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import environment

Files = dict[str, bytes]  # by path from the archive's root, in an order that writes a link's target before the link

# One such character in a name would make a whole feed unreadable.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class OfMonitor(Protocol):
    """What a page needs to know of the monitor that it belongs to."""

    @property
    def monitor(self) -> str: ...

    @property
    def title(self) -> str: ...

    @property
    def simulated(self) -> bool: ...


def render(operator: Operator, template: str, path: str, monitor: OfMonitor | None = None, **values: Any) -> Files:
    """In the template, `to(target)` is the relative link to another path of the archive."""
    values.setdefault("simulated", monitor is not None and monitor.simulated)
    page = environment(operator).get_template(f"site/{template}")
    text = page.render(path=path, to=partial(paths.link, path), paths=paths, monitor=monitor, **values)
    return {path: _NOT_XML.sub("\ufffd", text).encode()}
