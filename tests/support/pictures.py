"""A drawing's pixels, as other programs show its SVG and its PDF."""

import io
import subprocess

from PIL import Image
from resvg_py import svg_to_bytes

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.edition.pdf import render_pdf
from epiboletim.reports.theme import fonts
from support.programs import installed


def opened(png):
    return Image.open(io.BytesIO(png)).convert("RGB")


def seen_on_a_page(drawing, pixels):
    own = {"skip_system_fonts": True, "font_files": [str(fonts.REGULAR), str(fonts.BOLD)]}
    return opened(svg_to_bytes(svg_of(drawing).decode(), width=pixels, dpi=72, background="white", **own))


def printed(drawing):
    no_footer = "@bottom-left { content: none } @bottom-right { content: none }"
    sheet = f"@page {{ size: {drawing.width}pt {drawing.height}pt; margin: 0; {no_footer} }}"
    return render_pdf(f'<style>{sheet}</style><img src="a.svg" style="display: block">', {"a.svg": drawing}, Operator())


def seen_in_print(drawing, pixels):
    command = [installed("pdftoppm"), "-png", "-singlefile", "-r", str(72 * pixels / drawing.width), "-"]
    return opened(subprocess.run(command, input=printed(drawing), capture_output=True, check=True).stdout)
