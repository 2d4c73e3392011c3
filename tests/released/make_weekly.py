"""Saves a data folder that holds every kind of stored value: python tests/released/make_weekly.py NAME.tar.xz

Run it with the Python of the release whose formats are to be kept. Files that it made earlier are never changed.
The counts are made up. The file is a backup, recompressed with xz because that stores a repeated PDF once.
"""

import datetime as dt
import gzip
import lzma
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import time_machine

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiboletim.bot.system.home import Home
from epiboletim.config.loading import load_settings
from support.runs import succeed
from support.web import client_of

FIRST, LAST = dt.date(2024, 3, 2), dt.date(2024, 4, 6)
NEXT = LAST + dt.timedelta(weeks=1)
WEEKS = pd.date_range(end=NEXT, periods=45, freq="W-SAT")
SHARE_REPORTED = (0.45, 0.8, 0.95)  # of a week's cases, at its end and one and two weeks later
SETTINGS = """\
base_url = "https://boletim.example.org"
mail_from = "boletim@example.org"
mail.attach_up_to_mb = 0

[monitors.dengue]
disease = "dengue"
sources = [{ location = "dengue.csv", by_onset = true }]
regions = ["Aracaju/SE"]
on_request = ["all"]
models = ["baseline", "regression", "logistic"]
places."Aracaju/SE".ward_capacity = 40
scenarios = [{ name = "Mutirão", contact_change = -0.25, start = 2024-04-10 }]

[monitors.srag]
disease = "srag"
sources = [
    { location = "srag-capital.csv", place = "Aracaju/SE", by_onset = true, incomplete_weeks = 1 },
    { location = "srag-interior.csv", place = "LAGARTO - SE", by_onset = true, incomplete_weeks = 1 },
    { location = "srag-estado.csv", place = "Sergipe", by_onset = true, incomplete_weeks = 1 },
]
regions = ["Aracaju/SE"]
on_request = ["all"]
models = ["baseline", "regression", "logistic"]
places."Aracaju/SE" = { population = 600_000, icu_capacity = 45 }
"""
READERS = """\
email,regions,monitors,frequency,status
by-name@example.org,Aracaju/SE,,every,active
by-code@example.org,280030,,every,active
both@example.org,Aracaju/SE|280030,,every,active
weekly@example.org,Aracaju/SE,srag,weekly,active
left@example.org,Aracaju/SE,,worsening,unsubscribed
"""
random = np.random.default_rng(0)


def wave(height, peak_week, width):
    shape = np.cosh((np.arange(len(WEEKS)) - peak_week) / width) ** -2
    cases, deaths = random.poisson(height * (shape + 0.01)), random.poisson(0.03 * height * np.roll(shape, 1))
    return pd.DataFrame({"date": WEEKS, "new_cases": cases, "new_deaths": deaths})


def releases(final):
    """The table as it stood at the end of each of the last weeks."""
    for as_of in WEEKS[-18:]:
        known = final[final["date"] <= as_of]
        share = [(*SHARE_REPORTED, 1)[min((as_of - date).days // 7, 3)] for date in known["date"]]
        yield known.assign(new_cases=random.binomial(known["new_cases"], share), as_of=as_of)


def write(folder, tables, until):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table[table.get("as_of", table["date"]) <= pd.Timestamp(until)].to_csv(folder / name, index=False)


def evening(date):
    return time_machine.travel(dt.datetime.combine(date, dt.time(23), dt.UTC))


dengue = [
    wave(6000, 37, 6).assign(location="SE", population=2_000_000),
    wave(2500, 42, 6).assign(location="280030 Aracaju", population=600_000),
    wave(900, 26, 4).assign(location="280350 Lagarto", population=100_000),
    wave(3, 30, 9).assign(location="280210 Estância", population=65_000).drop([20, 21, 33, 41, 42, 43, 44]),
]
capital = wave(400, 44, 8)
tables = {
    "dengue.csv": pd.concat(releases(pd.concat(dengue))),
    "srag-capital.csv": capital.assign(icu=capital["new_cases"] // 10),
    "srag-interior.csv": wave(120, 36, 6),
    "srag-estado.csv": wave(1500, 33, 6),
}

with tempfile.TemporaryDirectory() as scratch:
    folder, home = Path(scratch), Home(Path(scratch, "home"))
    at_home = ("--home", home.root)
    write(home.root, tables, FIRST)
    home.settings.write_text(SETTINGS, encoding="utf-8")
    with evening(FIRST):
        succeed("run", *at_home)
        (folder / "readers.csv").write_text(READERS)
        succeed("subscribers", "import", folder / "readers.csv", *at_home)
    with evening(LAST):
        write(home.root, tables, LAST)
        succeed("run", "--monitor", "srag", *at_home)
        next(home.outbox.glob("*.eml")).rename(home.root / "sent.eml")  # a backup leaves the outbox out
        succeed("run", "--monitor", "dengue", "--queue-only", *at_home)
        tables["srag-capital.csv"].loc[41, "new_cases"] += 15
        write(home.root, tables, LAST)
        assert "1 corrected" in succeed("run", "--queue-only", *at_home).stdout
        form = {"email": "unconfirmed@example.org", "regiao": "Aracaju/SE"}
        assert client_of(home, load_settings(home.settings)).post("/assinar", data=form).status_code == 200
        write(home.root / "next", tables, NEXT)
        for picture in home.archive.glob(f"*/*/{FIRST}/*.p[dn][fg]"):
            picture.unlink()  # they are most of the size, and nothing reads them again
        succeed("backup", folder / "backup.tar.gz", *at_home)
    tar = gzip.decompress((folder / "backup.tar.gz").read_bytes())
    Path(sys.argv[1]).write_bytes(lzma.compress(tar, preset=9 | lzma.PRESET_EXTREME))
