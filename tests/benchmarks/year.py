"""A weekly dengue monitor under `serve` for a simulated year, with failing sources and kills.

It crosses a new season and a new year. No edition may be lost, no mail doubled, and the service may not grow.

python tests/benchmarks/year.py [--weeks 52]
"""

import argparse
import datetime as dt
import random
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiboletim.bot.system.home import Home
from epiboletim.forecasting.epidemic.simulated_seasons import simulate_seasons
from support.relay import Relay, eventually
from support.scheduled import OPERATOR, ScheduledService
from support.serving import Service, Source, add_reader, query

FIRST_MONDAY = dt.date(2024, 6, 3)
PLACES = {"SE": 2_200_000, "AL": 3_100_000, "BA": 14_000_000}
READERS = [f"reader{number}@example.org" for number in range(5)]
SERVICE_KILLS = (2, 7, 13, 18)  # all early, so that one process then lives long enough to show any growth
WARM_UP_WEEKS, ALLOWED_MEGABYTES = 5, 2.0
SETTINGS = """
workers = 1
mail.alerts_to = "{operator}"
retention.pages_days = 60
schedule = {{ time = "19:30", days = ["mon"], retry_minutes = 0.03, retries = 20 }}
[monitors.dengue]
disease = "dengue"
sources = "{source}"
regions = ["SE"]
on_request = ["AL", "BA"]
"""
BROKEN = {
    "gone": lambda body: None,
    "a web page": lambda body: "<!DOCTYPE html><html><body>Em manutenção</body></html>",
    "cut short": lambda body: body[: len(body) // 9],
}


class WeeklyService(ScheduledService):
    def start(self):
        self.home.settings.write_text(SETTINGS.format(operator=OPERATOR, source=self.source.url))
        return Service.start(self)

    def kill_children(self):
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def kill_all(self):
        children = psutil.Process(self.process.pid).children(recursive=True)
        self.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def has_published(self):
        return bool(query(self.home, "SELECT 1 FROM results WHERE date = ?", str(self.day))) and self.is_idle()


def live_a_week(service, relay, week, body, chance, run_seconds):
    """Returns what went wrong on purpose, and the seconds from the scheduled time to the last message."""
    source, trouble, asked = service.source, "", service.source.requests
    if week % 4 == 1:
        trouble = list(BROKEN)[week // 4 % len(BROKEN)]
    source.body = BROKEN[trouble](body) if trouble else body
    service.day = FIRST_MONDAY + dt.timedelta(weeks=week)
    service.set_clock("19:30")
    started = time.monotonic()
    if trouble:
        eventually(service.runs)
        source.body = body
    elif week in SERVICE_KILLS or week % 4 == 3:
        eventually(lambda: source.requests > asked)
        time.sleep(chance.uniform(0, 0.6 * run_seconds))
        trouble = "service killed" if week in SERVICE_KILLS else "run killed" if service.children() else ""
        if week in SERVICE_KILLS:
            service.kill_all()
            service.start()
        else:
            service.kill_children()
    eventually(lambda: service.has_published() and mailed(relay)[READERS[-1], service.day] and not service.problems())
    eventually(service.is_idle)
    return trouble, time.monotonic() - started


def mailed(relay):
    """How many messages each reader has had of each edition."""
    bulletins = [message for message in relay.received if message.recipient in READERS]
    return Counter(
        (message.recipient, dt.date.fromisoformat(re.search(r"/dengue/SE/([\d-]{10})", message.text)[1]))
        for message in bulletins
    )


def browse(service, week, chance):
    past = FIRST_MONDAY + dt.timedelta(weeks=chance.randint(0, week))
    paths = ["/", "/assinar", "/dengue/SE/", f"/dengue/SE/{service.day}/boletim.pdf"] * 25
    for path in [*paths, *([f"/dengue/SE/{past}/", f"/dengue/BA/{past}/"] if week % 4 == 0 else [])]:
        assert service.get(path).status_code == 200, path
    assert service.get(f"/made-up-{week}").status_code == 404


def main(weeks):
    mondays = [FIRST_MONDAY + dt.timedelta(weeks=week) for week in range(weeks)]
    table = simulate_seasons(mondays[-1] - dt.timedelta(days=2), PLACES, releases=weeks)
    bodies = [release.drop(columns="as_of").to_csv(index=False) for _, release in table.groupby("as_of")]
    chance, troubles, sizes, seconds = random.Random(0), Counter(), [], 5.0
    with tempfile.TemporaryDirectory() as folder, Relay().running() as relay, Source().running() as source:
        home, source.body = Home(Path(folder, "home")), bodies[0]
        for email in READERS:
            add_reader(home, email)
        with WeeklyService(home, relay, source, FIRST_MONDAY) as service:
            for week, body in enumerate(bodies):
                trouble, took = live_a_week(service, relay, week, body, chance, seconds)
                seconds = took if week and not trouble else seconds
                troubles[trouble] += 1
                browse(service, week, chance)
                sizes.append(psutil.Process(service.process.pid).memory_info().rss / 1e6)
                figures = service.get(f"/dengue/SE/{service.day}/boletim.json").json()
                season, level = figures["season"]["start"], figures["alert"]["level"]
                print(f"{service.day}: season of {season}, alert {level}, {sizes[-1]:.1f} MB {trouble}", flush=True)
            for monday in mondays:
                assert service.get(f"/dengue/SE/{monday}/boletim.pdf").content.startswith(b"%PDF"), monday
        assert mailed(relay) == {(email, monday): 1 for email in READERS for monday in mondays}
        assert query(home, "PRAGMA integrity_check") == [("ok",)]
        thinned = len(list(home.archive.glob("dengue/SE/*/.thinned")))
    print(f"{weeks} editions, {thinned} of them thinned; each reader got each once; {len(relay.to(OPERATOR))} alerts")
    print(", ".join(f"{trouble}: {count}" for trouble, count in troubles.items() if trouble))
    if steady := sizes[max(SERVICE_KILLS) + WARM_UP_WEEKS :]:
        print(f"over the last {len(steady)} weeks: {steady[0]:.1f} MB at first, {max(steady):.1f} MB at most")
        assert max(steady) - steady[0] < ALLOWED_MEGABYTES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--weeks", type=int, default=52)
    main(**vars(parser.parse_args()))
