"""What adding a day to the archive costs, by the archive's age and by the number of places that are not rendered.

Run: PYTHONPATH=tests python tests/benchmarks/archive.py
The editions are stand-ins, since rendering one does not depend on the archive.
"""

import datetime as dt
import statistics
import tempfile
import time
from pathlib import Path

from epiboletim.bot.archive.index import update_archive
from epiboletim.bot.system.home import Home
from epiboletim.forecasting.data.regions import Region
from support.archives import BRAZIL, DAY, EMPTY_BOARD, NOBODY, SAO_PAULO, SERGIPE, entry, publication, put_edition

REGIONS = (BRAZIL, SERGIPE, SAO_PAULO)
TOWNS = [Region(str(100000 + n), f"Município {n}", "municipality", f"U{n % 27}") for n in range(5570)]
CASES = [(10, []), (100, []), (1000, []), (10, TOWNS)]
TIMED_DAYS = 7


def add_day(home, offset, unrendered):
    """CPU seconds."""
    date = DAY + dt.timedelta(offset)
    for region in REGIONS:
        put_edition(home, "covid-19", region.id, date)
    entries = [*(entry(region, date) for region in REGIONS), *(entry(town, date, False) for town in unrendered)]
    start = time.process_time()
    update_archive(home, NOBODY, publication(date), entries, EMPTY_BOARD)
    return time.process_time() - start


def written(home):
    return {path: path.stat().st_mtime_ns for path in home.archive.rglob("*") if path.is_file()}


def main():
    print(f"{len(REGIONS)} rendered regions; median of {TIMED_DAYS} days")
    print("days in the archive | places not rendered | CPU ms a day | files written")
    for age, unrendered in CASES:
        with tempfile.TemporaryDirectory() as folder:
            home = Home(Path(folder))
            for offset in range(-age, 0):
                add_day(home, offset, unrendered)
            seconds = statistics.median(add_day(home, offset, unrendered) for offset in range(TIMED_DAYS))
            before = written(home)
            add_day(home, TIMED_DAYS, unrendered)
            files = sum(before.get(path) != stamp for path, stamp in written(home).items())
            print(f"{age:19} | {len(unrendered):19} | {1000 * seconds:12.0f} | {files:13}")


if __name__ == "__main__":
    main()
