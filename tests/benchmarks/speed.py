"""Time, memory and storage of the real commands against their marks, in seconds and in the yardstick T.

    python tests/benchmarks/speed.py DATA [--only day --only season] [--yardstick-python PATH]

DATA is the folder of public files. All parts take about ten minutes. Use an otherwise idle machine, or go by the CPU
seconds. Memory is the most that a command and all its workers held together. Exits 1 if a mark is passed.
"""

import argparse
import compileall
import datetime as dt
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import psutil
import requests
from speed_inputs import WEEK, Releases, dengue, tenth

ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
COMMAND = [sys.executable, "-m", "epiboletim"]
ROOT = Path(__file__).parents[2]
CLOCK = ROOT / "tests" / "support" / "clock"
REFERENCE = {
    "places": "municipalities.csv.gz",
    "shapes": "municipalities.geojson.gz",
    "beds": "cnes_beds_states.csv.gz",
}
STATES_DAY = dt.date(2021, 10, 2)
BACKTEST_DATES = 18
REQUESTED = ("280030", "280350", "280290", "280480", "280670")  # towns of Sergipe
WEEKLY_MONITOR = """
[monitors.dengue]
disease = "dengue"
sources = "dengue.csv"
regions = ["BR", "states"]
on_request = ["health-regions", "municipalities"]
"""


@dataclass
class Cost:
    seconds: float
    cpu: float = 0
    gigabytes: float = 0


@dataclass
class Bench:
    """Each of `PARTS` yields rows: a name, a figure, its unit and its mark. Commands that two parts need run once."""

    data: Path
    scratch: Path

    def day(self):
        yield "An ordinary day of Brazil and the states, 28 editions", self._states[1], "T", 1.5
        yield "  stored for a region", self._states[2] / 28 / 1e3, "KB", 25

    def first(self):
        yield "The first run of those", self._states[0], "T", 2

    def backtest(self):
        window = ["--from", STATES_DAY - (BACKTEST_DATES - 1) * WEEK, "--to", STATES_DAY]
        whole = self._cost("backtest", *self._ministry, *window, "--out", self.scratch / "table.csv")
        yield "A backtest of those, a date", Cost(whole.seconds / BACKTEST_DATES, whole.cpu / BACKTEST_DATES), "T", 0.1

    def covid(self):
        yield "forecast for all municipalities, COVID-19", self._covid, "T", 15
        yield "  memory", self._covid.gigabytes, "GB", 2

    def season(self):
        yield "forecast --season for all municipalities, dengue", self._season, "T", 20
        yield "  memory", self._season.gigabytes, "GB", 2

    def weekly(self):
        home, releases = self.scratch / "weekly", Releases(self._dengue)
        first = self._week(home, releases, releases.last - WEEK)
        releases.shelve_earlier(home)
        before = size_of(home.glob("*.sqlite*"))
        ordinary = self._week(home, releases, releases.last)
        yield "The ordinary weekly run of those, with health regions and states", ordinary, "T", 15
        yield "  memory", ordinary.gigabytes, "GB", 3
        yield "  added to the database", (size_of(home.glob("*.sqlite*")) - before) / 1e6, "MB", None
        yield "  the first such run", first, "T", None
        yield "  its memory", first.gigabytes, "GB", None

    def request(self):
        """From the country's folder if `weekly` has made it."""
        if not (home := self.scratch / "weekly").exists():
            releases = Releases(self._dengue[self._dengue.location.str.match("28|SE|BR")])
            self._week(home := self.scratch / "sergipe", releases, releases.last)
        seconds = served_seconds(home, self._environment, [f"dengue/{town}/" for town in REQUESTED])
        yield "An edition rendered on request, under serve", Cost(statistics.median(seconds)), "T", 0.2
        yield "  the slowest of five", Cost(max(seconds)), "T", None

    def archive(self):
        assert self._states
        for home, name in (("states", "COVID-19"), ("weekly", "dengue")):
            if sizes := [size_of(one.rglob("*")) / 1e3 for one in (self.scratch / home).glob("archive/*/??/20*/")]:
                yield f"An edition in the archive, a state's {name}", statistics.mean(sizes), "KB", 250
                yield "  the largest", max(sizes), "KB", None

    def places(self):
        rows = pd.read_csv(self.data / "ministry" / "municipalities.csv.gz", sep=";", dtype=str)
        tenth(rows, "codmun").to_csv(file := self.scratch / "tenth.csv", sep=";", index=False)
        yield from tenfold("places, COVID-19", self._covid, self._forecast(file))
        yield from tenfold("places, dengue", self._season, self._season_of(tenth(self._dengue, "location")))

    def years(self):
        weeks = sorted(self._dengue.date.unique())
        recent = self._dengue[self._dengue.date >= weeks[-(len(weeks) // 10)]]
        yield from tenfold("years, dengue", self._season, self._season_of(recent))
        rows, last, costs = pd.read_csv(self._ministry[0], dtype=str), dt.date(2023, 2, 25), []
        for days in (1090, 109):
            kept = (rows.data > str(last - dt.timedelta(days=days))) & (rows.data <= str(last))
            rows[kept].to_csv(file := self.scratch / "days.csv", index=False)
            costs.append(self._forecast(file))
        yield from tenfold("days, the states' COVID-19", *costs)

    def compile(self):
        """Bytecode, as an installation has it, and the models' inner loops, which it compiles once."""
        for folder in ("epiboletim", "config", "forecasting", "reports", "bot"):
            compileall.compile_dir(ROOT / folder, quiet=1)
        self._forecast(self._ministry[1])

    @property
    def _ministry(self):
        return [self.data / "ministry" / "states.csv", self.data / "ministry" / "brazil.csv"]

    @cached_property
    def _dengue(self):
        return dengue(self.data)

    @cached_property
    def _states(self):
        """The costs of the first run and of a later day's, and what that day stored."""
        home = self.scratch / "states"
        run = ["run", "--data", self._ministry[0], "--data", self._ministry[1], "--home", home, "--date"]
        first = self._cost(*run, STATES_DAY - WEEK)
        self._cost(*run, STATES_DAY - dt.timedelta(days=1))
        before = size_of(home.glob("*.sqlite*"))
        return first, self._cost(*run, STATES_DAY), size_of(home.glob("*.sqlite*")) - before

    @cached_property
    def _covid(self):
        return self._forecast(self.data / "ministry" / "municipalities.csv.gz")

    @cached_property
    def _season(self):
        return self._season_of(self._dengue)

    def _season_of(self, rows):
        rows.to_csv(file := self.scratch / "dengue.csv", index=False)
        return self._forecast(file, "--disease", "dengue", "--season")

    def _forecast(self, file, *options):
        return self._cost("forecast", file, *options, "--out", self.scratch / "table.csv")

    def _week(self, home, releases, saturday):
        """A run with the clock set to that day, as late reports are learnt from downloads a week apart."""
        home.mkdir(exist_ok=True)
        (home / "epiboletim.toml").write_text(WEEKLY_MONITOR)
        (home / "dengue.csv").write_bytes(releases.of(saturday))
        noon = dt.datetime.combine(saturday, dt.time(15), dt.UTC).timestamp()
        (clock := self.scratch / "clock").write_text(str(noon - time.time()))
        return self._cost("run", "--no-send", "--home", home, PYTHONPATH=str(CLOCK), TEST_CLOCK=str(clock))

    @cached_property
    def _environment(self):
        """The defaults, except that the reference tables are read from DATA and nothing is fetched."""
        own = {
            f"EPIBOLETIM_REFERENCE__{key.upper()}": self.data / "reference" / name for key, name in REFERENCE.items()
        }
        others = {name: value for name, value in os.environ.items() if not name.startswith("EPIBOLETIM_")}
        return others | {name: str(path) for name, path in (own | {"EPIBOLETIM_HOME": self.scratch / "none"}).items()}

    def _cost(self, *arguments, **variables):
        return cost_of([*COMMAND, *map(str, arguments)], self._environment | variables)


PARTS = ("day", "first", "backtest", "covid", "season", "weekly", "request", "archive", "places", "years")


def cost_of(command, environment):
    start, peak, cpu = time.perf_counter(), 0, {}
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=output, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(own.memory_info().rss for own in family))
                cpu |= {own.pid: sum(own.cpu_times()[:2]) for own in family}
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    return Cost(time.perf_counter() - start, sum(cpu.values()), peak / 1e9)


def served_seconds(home, environment, paths):
    """How long each page takes to come from a `serve` that has nothing else to do."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (home / "epiboletim.toml").unlink()  # or it would begin the week's run
    serve, seconds = [*COMMAND, "serve", "--home", home, "--host", "127.0.0.1", "--port", str(port)], []
    with subprocess.Popen(
        serve, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as server:
        try:
            assert any("Serving " in line for line in server.stdout), "serve did not start"
            for path in paths:
                time.sleep(3)  # visitors seldom come at once
                assert not (home / "archive" / path).exists(), f"{path} was rendered ahead"
                start = time.perf_counter()
                requests.get(f"http://127.0.0.1:{port}/{path}", timeout=120).raise_for_status()
                seconds.append(time.perf_counter() - start)
                assert any((home / "archive" / path).glob("*/boletim.pdf")), f"{path} was not rendered"
        finally:
            server.terminate()
    return seconds


def size_of(paths):
    return sum(path.stat().st_size for path in paths if path.is_file())


def tenfold(what, whole, part):
    yield f"Ten times the {what}: time", whole.seconds / part.seconds, "x", 10
    yield "  CPU time", whole.cpu / part.cpu, "x", None
    yield "  memory", whole.gigabytes / part.gigabytes, "x", 10


def yardstick(python, data, scratch):
    if not python:
        subprocess.run([sys.executable, "-m", "venv", scratch / "yardstick"], check=True)
        python = scratch / "yardstick" / "bin" / "python"
        subprocess.run([python, "-m", "pip", "install", "--quiet", "statsforecast", "pandas<3"], check=True)
    script = [python, Path(__file__).with_name("yardstick.py"), data / "ministry" / "states.csv"]
    return float(subprocess.run(script, env=os.environ | ONE_CORE, check=True, capture_output=True, text=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--yardstick-python", type=Path, help="an interpreter that has statsforecast")
    parser.add_argument("--t", type=float, help="T in seconds, if it is known")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it")
    options, passed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.data.absolute(), (options.keep or Path(folder)).absolute())
        bench.scratch.mkdir(exist_ok=not options.keep)
        t = options.t or yardstick(options.yardstick_python, bench.data, bench.scratch)
        print(f"T = {t:.1f} s on {os.cpu_count()} cores", flush=True)
        bench.compile()
        for part in (part for part in PARTS if part in (options.only or PARTS)):
            for name, figure, unit, mark in getattr(bench, part)():
                value, seconds = (figure.seconds / t, f"{figure.seconds:.1f} s") if unit == "T" else (figure, "")
                cpu = f"{figure.cpu:.1f} s of CPU" if unit == "T" and figure.cpu else ""
                over = mark is not None and value > mark
                passed |= over
                verdict = "" if mark is None else f"mark {mark} {unit}{', OVER' if over else ''}"
                print(f"{name:<66}{value:8.2f} {unit:<3}{seconds:>8}{cpu:>16}  {verdict}".rstrip(), flush=True)
    sys.exit(passed)


if __name__ == "__main__":
    main()
