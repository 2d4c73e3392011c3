"""Every value that a released version stored is still there, under its name, once today's code has opened it."""

import datetime as dt
import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import get_args

import numpy as np
import pytest
from pydantic import TypeAdapter

from epiboletim.bot.archive import index as archive
from epiboletim.bot.sources.download.shelf import Shelf as Downloads
from epiboletim.bot.store.codec import decode
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.subscribers import Choice
from epiboletim.config.loading import load_settings
from epiboletim.forecasting.data.findings import FindingKind
from epiboletim.forecasting.data.panel import SIGNALS
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.models import MODELS
from epiboletim.forecasting.outlook.values import Reason
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports.bulletin import Publication
from epiboletim.reports.mail.values import MailItem
from epiboletim.reports.site.values import EditionSpan, LatestDay, ListedPlace, Listing
from support.released import FOLDER, SAVED, WEEKLY

RETIRED: set[str] = set()  # fields given up on purpose, as "Class.field"; in JSON that names no class, as ".field"
NAMES = json.loads((FOLDER / "names.json").read_bytes())
BLOBS = {
    "SELECT result FROM results": RegionResult,
    "SELECT forecast FROM forecasts": PastForecast,
    "SELECT publication FROM batches": Publication,
}
JSON_COLUMNS = {
    "SELECT content FROM digests": MailItem,
    "SELECT choice FROM consents": Choice,
    "SELECT choice FROM signups": Choice,
}
HIDDEN_FILES = {
    "*/.picture.json": LatestDay,
    "*/.places.json": list[ListedPlace],
    "*/*/.shelf.json": EditionSpan,
    "*/*/.????-??.json": list[Listing],
}


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return {saved: saved.unpacked(tmp_path_factory.mktemp("home")) for saved in SAVED}


def column(homes, query):
    values = []
    for home in homes.values():
        with connect(home) as db:
            values += [value for (value,) in db.execute(query)]
    assert values
    return values


def tree_in(blob):
    """Format 1, read without the codec and without today's classes."""
    raw = zlib.decompress(blob[1:])
    end = 4 + struct.unpack_from("<I", raw)[0]
    sizes, text, numbers = json.loads(raw[4:end])[0], raw[4:end], {}
    for dtype, size in sizes.items():
        start, end = end, end + size * np.dtype(dtype).itemsize
        numbers[dtype] = np.frombuffer(np.frombuffer(raw[start:end], np.uint8).reshape(-1, size).T.tobytes(), dtype)

    def array_or_dict(node):
        if "#" not in node:
            return node
        dtype, start, shape = node["#"]
        return numbers[dtype][start : start + math.prod(shape)].reshape(shape)

    return json.loads(text, object_hook=array_or_dict)[1]


def losses(stored, opened, where=""):
    """The places at which `opened` lacks something that `stored` has. It may have more."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"$"}:
            name = f"{stored.get('$', '')}.{key}"
            if name in RETIRED:
                continue
            held = {str(own): value for own, value in opened.items()} if isinstance(opened, Mapping) else None
            if key in held if held is not None else hasattr(opened, key):
                yield from losses(stored[key], held[key] if held else getattr(opened, key), name)
            else:
                yield f"{name} is dropped"
    elif isinstance(stored, list):
        items = sorted(opened) if isinstance(opened, frozenset) else opened
        if items is None or len(items) != len(stored):
            yield f"{where} has another length"
        else:
            for pair in zip(stored, items, strict=True):
                yield from losses(*pair, where)
    elif isinstance(stored, np.ndarray | float):
        if opened is None or not np.array_equal(stored, opened, equal_nan=True):
            yield f"{where} is changed"
    elif stored != (opened.isoformat() if isinstance(opened, dt.date) else opened):
        yield f"{where} is changed"


def classes_in(tree):
    if isinstance(tree, dict):
        yield from [tree["$"]] if "$" in tree else []
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from classes_in(branch)


def test_the_saved_folders_hold_every_released_class(homes):
    held = {name for query in BLOBS for blob in column(homes, query) for name in classes_in(tree_in(blob))}
    assert held >= set(NAMES["classes"])


@pytest.mark.parametrize("query", BLOBS)
def test_a_blob_loses_nothing(homes, query):
    assert {
        loss for blob in column(homes, query) for loss in losses(tree_in(blob), decode(BLOBS[query], blob))
    } == set()


@pytest.mark.parametrize("query", JSON_COLUMNS)
def test_json_in_the_database_loses_nothing(homes, query):
    opened = TypeAdapter(JSON_COLUMNS[query]).validate_json
    assert {loss for text in column(homes, query) for loss in losses(json.loads(text), opened(text))} == set()


@pytest.mark.parametrize("pattern", HIDDEN_FILES)
def test_the_archives_hidden_files_lose_nothing(homes, pattern):
    paths = [path for home in homes.values() for path in home.archive.glob(pattern)]
    pairs = [(json.loads(path.read_bytes()), archive._recall(path, HIDDEN_FILES[pattern])) for path in paths]
    assert pairs
    assert {loss for pair in pairs for loss in losses(*pair)} == set()


def test_each_source_finds_its_downloads_whole(homes):
    home = homes[WEEKLY]
    monitors = load_settings(home.settings).monitors
    shelves = [Downloads.of(home, name, source) for name, monitor in monitors.items() for source in monitor.sources]
    assert {shelf.folder for shelf in shelves} == set(home.downloads.glob("*/*"))
    for shelf in shelves:
        assert list(losses(json.loads((shelf.folder / "index.json").read_bytes()), shelf.downloads())) == []


@pytest.mark.parametrize(
    ("group", "known"),
    [("models", MODELS), ("signals", SIGNALS), ("findings", get_args(FindingKind)), ("gaps", get_args(Reason))],
)
def test_names_that_are_stored_as_text_are_still_known(group, known):
    assert set(NAMES[group]) - set(known) == set()
