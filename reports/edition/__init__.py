"""One bulletin as a page, a PDF and data files."""
