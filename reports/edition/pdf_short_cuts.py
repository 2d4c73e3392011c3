"""Work that WeasyPrint is spared with the packaged templates. The PDF is the same, byte for byte, as without.

This uses parts of WeasyPrint that are not public, which is why the project allows one major version of it.
"""

import copy
from collections.abc import Hashable
from functools import cache
from typing import Any

from weasyprint import DEFAULT_OPTIONS, HTML
from weasyprint.document import Document
from weasyprint.html import UA_STYLESHEET

MOST_STYLES = 2000  # an edition has about 200, and nearly all are like the last one's

_styles: dict[Hashable, Any] = {}


class PackagedPage(HTML):  # type: ignore[misc]
    def render(self, font_config: Any, counter_style: Any, color_profiles: Any, **options: Any) -> Any:
        return _Restyled._render(self, font_config, counter_style, color_profiles, DEFAULT_OPTIONS | options)

    def _ua_stylesheets(self, forms: bool = False) -> list[Any]:
        return [_defaults_by_tag()]


@cache
def _defaults_by_tag() -> Any:
    """Without the default rules that name no tag, which give each element six more styles."""
    sheet = copy.copy(UA_STYLESHEET)
    sheet.matcher = copy.copy(sheet.matcher)
    sheet.matcher.other_selectors = []
    return sheet


class _Restyled(Document):  # type: ignore[misc]
    @classmethod
    def _build_layout_context(cls, *arguments: Any) -> Any:
        context = super()._build_layout_context(*arguments)
        _use_earlier(context.style_for.get_computed_styles())
        return context


def _use_earlier(styles: dict[Any, Any]) -> None:
    """WeasyPrint fills a style in as it is asked, and shares it among like elements. This does so across editions."""
    if len(_styles) > MOST_STYLES:
        _styles.clear()
    earlier: dict[int, Any] = {}
    for element, style in list(styles.items()):  # parents come first
        if id(style) not in earlier:
            parent = style.parent_style = earlier.get(id(style.parent_style))
            key = (style.font_config, id(parent), style.pseudo_type, repr(style.cascaded))
            earlier[id(style)] = _styles.setdefault(key, style)
        styles[element] = earlier[id(style)]
