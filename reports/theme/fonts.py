"""The typeface of PDFs and charts. It comes from a Python package, so it is the same on every machine."""

from importlib import resources
from pathlib import Path

FAMILY = "Source Sans Pro"
_FOLDER = Path(str(resources.files("font_source_sans_pro"))) / "files"
REGULAR = _FOLDER / "SourceSansPro-Regular.ttf"
BOLD = _FOLDER / "SourceSansPro-Semibold.ttf"
