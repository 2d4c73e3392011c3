"""A picture from an admin, made into a logo. Only its pixels are kept."""

import io
import warnings
from typing import Literal

from PIL import Image, ImageOps

from epiboletim.reports.theme.jinja import LOGO_BYTES

FORMATS = ("PNG", "JPEG", "WEBP", "GIF")
MOST_PIXELS = 16_000_000  # a small file can claim any size, and is refused before it is unpacked
BOX = (720, 240)


class LogoError(ValueError):
    def __init__(self, reason: Literal["not_a_picture", "too_large"]) -> None:
        super().__init__(reason)
        self.reason = reason


def logo_png(content: bytes) -> bytes:
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(content), formats=FORMATS)
        if opened.width * opened.height > MOST_PIXELS:
            raise Image.DecompressionBombError
        picture = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except Image.DecompressionBombError:
        raise LogoError("too_large") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise LogoError("not_a_picture") from None
    picture.thumbnail(BOX, Image.Resampling.LANCZOS)
    picture.info.clear()
    png = _encoded(picture)
    return png if len(png) <= LOGO_BYTES else _encoded(picture.quantize())


def _encoded(picture: Image.Image) -> bytes:
    png = io.BytesIO()
    picture.save(png, "PNG", optimize=True)
    return png.getvalue()
