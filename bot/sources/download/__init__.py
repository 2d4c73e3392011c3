"""Fetching sources and keeping their releases."""
