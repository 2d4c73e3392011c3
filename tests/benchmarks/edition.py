"""CPU seconds and file sizes of one stored edition: python tests/benchmarks/edition.py HOME MONITOR REGION"""

import statistics
import sys
import time
from pathlib import Path

from epiboletim.bot.archive.editions import load_bulletin
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.editions import edition_dates
from epiboletim.bot.system.home import Home
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.edition.render import render_edition


def main(home, monitor, region):
    with connect(Home(Path(home))) as db:
        bulletin = load_bulletin(db, monitor, region, edition_dates(db, monitor, region)[-1])
    seconds = []
    for _ in range(8):
        start = time.process_time()
        files = render_edition(bulletin, Operator())
        seconds.append(time.process_time() - start)
    print(f"first edition of a process {seconds[0]:.2f} s, later ones {statistics.median(seconds[1:]):.2f} s")
    print(f"PDF {len(files['boletim.pdf']) // 1000} KB, folder {sum(map(len, files.values())) // 1000} KB")


if __name__ == "__main__":
    main(*sys.argv[1:])
