"""One `serve` process through many scheduled days: its size, and how it answers while each day runs.

python tests/benchmarks/month.py [--days 30] [--readers 20] [--visits 100]
"""

import argparse
import datetime as dt
import re
import sys
import tempfile
from pathlib import Path

import requests

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiboletim.bot.system.home import Home
from support.relay import Relay, eventually
from support.scheduled import OPERATOR, ScheduledService, live_through
from support.serving import LAST_DAY, Source, add_reader

WARM_UP_DAYS = 3
ALLOWED_MEGABYTES = 1.5  # Python's table of interned names doubles once, by 1 MB, on a day that depends on the traffic


def browse(service, visits):
    """Visitors read past editions, and ask for addresses that nobody has asked for before."""
    days = (service.day - LAST_DAY).days + 1
    for visit in range(visits):
        edition = f"/covid-19/SE/{service.day - dt.timedelta(days=visit % days)}/"
        for path in ("/covid-19/SE/", edition, edition + "boletim.pdf", "/assinar?busca=ser"):
            assert service.get(path).status_code == 200
        assert service.get(f"/{service.day}-{visit}").status_code == 404


def come_and_go(service, relay):
    """Someone subscribes, confirms, looks at their data and erases it."""
    email = f"guest{service.day}@example.org"
    requests.post(f"{service.url}/assinar", {"email": email, "regiao": "SE"}, timeout=60).raise_for_status()
    confirmed = requests.post(eventually(lambda: relay.to(email))[0].link("confirmar"), timeout=60)
    preferences = re.search(r"/preferencias/[\w.-]+", confirmed.text)[0]
    assert email in service.get(preferences).text
    requests.post(service.url + preferences, {"apagar": "1"}, timeout=60).raise_for_status()


def main(days, readers, visits):
    with tempfile.TemporaryDirectory() as folder, Relay().running() as relay, Source().running() as source:
        home, figures = Home(Path(folder, "home")), []
        emails = [f"reader{number}@example.org" for number in range(readers)]
        for email in emails:
            add_reader(home, email)
        with ScheduledService(home, relay, source, LAST_DAY) as service:
            for day in live_through(service, days):
                figures.append(day)
                print(len(figures), ", ".join(f"{name} {value:.4g}" for name, value in day.items()), flush=True)
                assert sorted(message.recipient for message in relay.received) == sorted(emails), relay.to(OPERATOR)
                browse(service, visits)
                come_and_go(service, relay)
                relay.received.clear()
    settled, *later = figures[WARM_UP_DAYS - 1 :]
    highest = max(day["megabytes"] for day in later)
    print(
        f"{settled['megabytes']:.1f} MB on day {WARM_UP_DAYS}, {later[-1]['megabytes']:.1f} MB on day {days},", end=""
    )
    print(f" {highest:.1f} MB at most; every reader got one message a day")
    answered, slowest = sum(day["requests"] for day in figures), max(day["slowest"] for day in figures)
    print(f"{answered} requests during the runs, all answered; the slowest took {slowest:.2f} s")
    assert highest - settled["megabytes"] < ALLOWED_MEGABYTES
    # A check or a request may be under way at any instant, so the quietest of the last days counts.
    assert all(min(day[name] for day in later[-5:]) <= settled[name] for name in ("threads", "files"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--readers", type=int, default=20)
    parser.add_argument("--visits", type=int, default=100, help="a day, of five requests each")
    main(**vars(parser.parse_args()))
