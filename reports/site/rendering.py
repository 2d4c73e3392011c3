"""From a template to the bytes of one of the site's files."""

import re
from functools import partial
from typing import Any

from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.site.values import LatestDay
from epiboletim.reports.theme.jinja import environment

OfMonitor = Publication | LatestDay  # either tells a page its monitor, its title and whether it is simulated
Files = dict[str, bytes]  # by path from the archive's root, in an order that writes a link's target before the link

# One such character in a name would make a whole feed unreadable.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(operator: Operator, template: str, path: str, monitor: OfMonitor | None = None, **values: Any) -> Files:
    """In the template, `to(target)` is the relative link to another path of the archive."""
    values.setdefault("simulated", monitor is not None and monitor.simulated)
    page = environment(operator).get_template(f"site/{template}")
    text = page.render(path=path, to=partial(paths.link, path), paths=paths, monitor=monitor, **values)
    return {path: _NOT_XML.sub("\ufffd", text).encode()}
