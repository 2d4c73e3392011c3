"""Workbooks and zips, as bytes."""

import io
import zipfile

import openpyxl


def workbook(*sheets, titles=()):
    """Each sheet is its rows, and then any ranges to merge."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for n, (rows, *merges) in enumerate(sheets):
        sheet = book.create_sheet(titles[n] if titles else None)
        for row in rows:
            sheet.append(row)
        for cells in merges:
            sheet.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()
