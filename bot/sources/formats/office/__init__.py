"""The steps by which a health office's own spreadsheet is understood."""
