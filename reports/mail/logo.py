"""The operator's logo as a small PNG, which every mail program shows. Gmail shows no SVG."""

import io
import logging
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from PIL import Image, ImageOps

from epiboletim.reports.theme import fonts

log = logging.getLogger(__name__)

BOX = (220, 56)  # in the message; the picture has twice as many pixels, for dense screens


@dataclass(frozen=True)
class Logo:
    png: bytes
    width: int  # Outlook goes by these, and by no style
    height: int
    content_id: str = "logotipo@epiboletim"


@lru_cache(maxsize=2)
def mail_logo(path: Path) -> Logo | None:
    """None if it cannot be drawn: that must not stop the mail."""
    try:
        picture = _drawn(path) if path.suffix.lower() == ".svg" else Image.open(io.BytesIO(path.read_bytes()))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        log.warning("the logo %s is left out of e-mails, as it cannot be drawn: %s", path, error)
        return None
    picture = (ImageOps.exif_transpose(picture) or picture).convert("RGBA")
    scale = min(BOX[0] / picture.width, BOX[1] / picture.height)
    width, height = (max(1, round(side * scale)) for side in picture.size)
    # On white, or dark letters would vanish in a program's dark mode.
    flat = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")
    png = io.BytesIO()
    flat.resize((2 * width, 2 * height), Image.Resampling.LANCZOS).save(png, "PNG", optimize=True)
    return Logo(png.getvalue(), width, height)


def _drawn(svg: Path) -> Image.Image:
    from resvg_py import svg_to_bytes

    # Text in a typeface that the machine lacks would be left out, so ours stands in.
    png = svg_to_bytes(
        svg_path=str(svg),
        width=4 * BOX[0],
        dpi=96,
        font_files=[str(fonts.REGULAR), str(fonts.BOLD)],
        font_family=fonts.FAMILY,
        serif_family=fonts.FAMILY,
        sans_serif_family=fonts.FAMILY,
    )
    return Image.open(io.BytesIO(png))
