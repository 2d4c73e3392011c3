"""Running the real command on a small simulated epidemic."""

import datetime as dt
import json
import subprocess
import sys

from click.testing import CliRunner

from epiboletim.bot.cli import main
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic

END = dt.date(2021, 4, 10)
COMMAND = [sys.executable, "-m", "epiboletim"]
EDITION_FILES = {"index.html", "boletim.pdf", "boletim.json", "previsoes.csv"}


def small_epidemic(end=END, **options):
    places = {"AL": 3_000_000, "SE": 2_000_000}
    table = simulate_epidemic(end, **{"days": 150, "places": places} | options)
    return table[["location", "date", "new_cases", "new_deaths", "population"]]


def invoke(*arguments):
    """In this process and without workers, which spares a test their start-up."""
    return CliRunner(env={"EPIBOLETIM_WORKERS": "1"}).invoke(main, list(map(str, arguments)), catch_exceptions=False)


def succeed(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result


def spawn(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options)


def snapshot(folder):
    """Every file's bytes and time stamp."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def edition(home, region, date, monitor="covid-19"):
    return home / "archive" / monitor / region / str(date)


def figures(home, region, date, monitor="covid-19"):
    return json.loads((edition(home, region, date, monitor) / "boletim.json").read_bytes())
