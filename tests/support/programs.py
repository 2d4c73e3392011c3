"""System programs that some tests need."""

import os
import shutil

import pytest


def installed(*names):
    """The first of these on PATH. With none, the test is skipped, or fails in CI."""
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no {names[0]} on PATH")
    return executable
