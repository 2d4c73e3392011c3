import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_sessionstart():
    if (folder := os.environ.get("EPIBOLETIM_TEST_DATA")) and not any(Path(folder).glob("*/*")):
        raise pytest.UsageError(f"EPIBOLETIM_TEST_DATA names {folder}, but the real files are not there")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests stay to the end. Without this, each full garbage collection walks a million objects."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public files, which are not part of the project."""
    folder = os.environ.get("EPIBOLETIM_TEST_DATA")
    if not folder:
        pytest.skip("EPIBOLETIM_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def without_pdf(monkeypatch):
    """For tests that read none: it is half the cost of a small run. Not beside fixtures that outlive the test."""
    monkeypatch.setattr("epiboletim.reports.edition.pdf.render_pdf", lambda *_: b"%PDF")


@pytest.fixture(autouse=True)
def no_settings_from_the_environment(monkeypatch):
    for name in list(os.environ):
        if name.startswith("EPIBOLETIM_") and name != "EPIBOLETIM_TEST_DATA":
            monkeypatch.delenv(name)
