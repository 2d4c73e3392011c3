"""Whom a source of data is credited to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Credit:
    """A source of the data."""

    name: str
    publisher: str = ""
    licence: str = ""
    address: str = ""  # the publisher's public page, never a configured path or address
    note: str = ""  # in Portuguese: what this source's counts are, where a reader could mistake them
    digest: str = ""  # SHA-256 of the release that was used
    probable: bool = False  # its cases are the notified ones less those discarded
