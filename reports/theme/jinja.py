"""The Jinja environment behind every page, message and chart label."""

import base64
import io
import mimetypes
import re
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from jinja2 import (
    ChoiceLoader,
    Environment,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
    Template,
    TemplateError,
    select_autoescape,
)
from jinja2.environment import TemplateModule
from markupsafe import Markup
from PIL import Image

from epiboletim.forecasting.outlook.values import Gap
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.portuguese import FILTERS
from epiboletim.reports.theme.compiled import compiled_templates
from epiboletim.reports.theme.palette import ALERT_COLOURS, PALETTE

PACKAGED = Path(str(resources.files("epiboletim.templates")))
ORIGINAL = "packaged"  # the prefix under which a template is found even if the operator replaces it
LOGO_TYPES = ("image/png", "image/jpeg", "image/svg+xml")
LOGO_BYTES = 300_000  # it is embedded in every page and PDF


class _CompletedTemplate(Template):
    """An operator's copy of a file gains the macros and words that a later release added to the packaged one."""

    def make_module(self, *args: Any, **options: Any) -> TemplateModule:
        module = super().make_module(*args, **options)
        packaged = PACKAGED / str(self.name)
        if packaged.is_file() and not packaged.samefile(str(self.filename)):
            original = self.environment.get_template(f"{ORIGINAL}:{self.name}").make_module(*args, **options)
            for name, own in vars(module).items():
                if isinstance(own, dict) and isinstance(words := vars(original).get(name), dict):
                    own.update(words | own)  # in place, so that the copy's own macros see the new words
            vars(module).update(vars(original) | vars(module))
        return module


@lru_cache(maxsize=8)
def environment(operator: Operator) -> Environment:
    """Values are escaped in every template but those named *.txt and *.css, and an unknown name is an error."""
    folders = [PACKAGED]
    if operator.templates is not None:
        if not operator.templates.is_dir():
            raise ValueError(f"The templates folder {operator.templates} does not exist")
        folders.insert(0, operator.templates)
    originals = PrefixLoader({ORIGINAL: FileSystemLoader(PACKAGED)}, delimiter=":")
    jinja = Environment(
        loader=ChoiceLoader([originals, FileSystemLoader(folders, encoding="utf-8-sig")]),
        autoescape=select_autoescape(disabled_extensions=("txt", "css"), default=True),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=compiled_templates(),
        extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"],
    )
    jinja.template_class = _CompletedTemplate
    jinja.filters.update(FILTERS, plain=plain, lookup=_lookup)
    jinja.tests["gap"] = lambda part: isinstance(part, Gap)
    jinja.globals.update(
        operator=operator, logo=_logo_address(operator.logo), colour=PALETTE, alert_colours=ALERT_COLOURS
    )
    return jinja


def macros(operator: Operator, template: str) -> Any:
    """What a template defines, to be called from Python."""
    return environment(operator).get_template(template).module


@contextmanager
def template_errors_named() -> Iterator[None]:
    """An operator who edits a template is told the file and the line."""
    try:
        yield
    except TemplateError as error:
        # Jinja rewrites the traceback so that a template's frames carry its file and line.
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.endswith(".py")]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
        raise ValueError(f"Faulty template: {where}{error.message}") from error


def plain(html: str) -> str:
    """A macro's output as one line of text, unescaped."""
    return Markup(re.sub(r"<[^>]*>", "", re.sub(r"[ \t\r\n]+", " ", html))).unescape().strip()


def _lookup(key: str, table: Mapping[str, Any]) -> Any:
    """For `map`: a key's entry, or the key itself if it has none."""
    return table.get(key, key)


def _logo_address(logo: Path | None) -> str | None:
    """The logo as a data: address, so that a page keeps it wherever it is saved."""
    if logo is None:
        return None
    kind = mimetypes.guess_type(logo)[0]
    if kind not in LOGO_TYPES:
        raise ValueError(f"The logo {logo} must be a .png, .jpg or .svg file")
    try:
        content = logo.read_bytes()
    except OSError as error:
        raise ValueError(f"The logo {logo} cannot be read: {error.strerror}") from error
    if len(content) > LOGO_BYTES:
        raise ValueError(f"The logo {logo} has {len(content) // 1000} KB; the limit is {LOGO_BYTES // 1000} KB")
    try:
        if kind == "image/svg+xml":
            ElementTree.fromstring(content)
        else:
            Image.open(io.BytesIO(content)).load()
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(f"The logo {logo} is not a picture, or is damaged") from error
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
