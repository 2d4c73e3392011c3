"""Forecast tables straight from data, with nothing stored: the Python interface and its commands."""
