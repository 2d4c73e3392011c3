"""A service that fetches from a local source on a schedule, under a clock that the test moves."""

import datetime as dt
import os
import time
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil

from epiboletim.bot.store.database import connect
from support.relay import eventually
from support.serving import Service, query, table

OPERATOR = "plantao@example.org"
SETTINGS = """
workers = 1
mail.alerts_to = "{operator}"
schedule = {{ time = "19:30", retry_minutes = 0.02, retries = {retries}, deadline_minutes = {deadline} }}
[monitors.covid-19]
sources = "{source}"
"""


class ScheduledService(Service):
    """It starts at 19:00 on `day`, with that morning's run on record, so nothing is due before 19:30."""

    def __init__(self, home, relay, source, day, retries=0, deadline=10):
        super().__init__(home, relay)
        self.source, self.day, self._clock = source, day, home.root.with_name("clock")
        values = {"operator": OPERATOR, "source": source.url, "retries": retries, "deadline": deadline}
        self._settings = SETTINGS.format(**values)
        path = filter(None, [str(Path(__file__).with_name("clock")), self.environment.get("PYTHONPATH")])
        self.environment |= {"PYTHONPATH": os.pathsep.join(path), "TEST_CLOCK": str(self._clock)}
        morning = self.set_clock("19:00").replace(hour=8).isoformat()
        with connect(home) as db:
            db.execute(
                "INSERT INTO runs (monitor, date, started_at, finished_at, status) VALUES (?, ?, ?, ?, ?)",
                ("covid-19", str(day), morning, morning, "published"),
            )

    def start(self):
        """Each run reads the file anew. Naming the one cheap model only now spares the slow check of it at start."""
        self.home.settings.write_text(self._settings)
        super().start()
        self.home.settings.write_text(self._settings + 'models = ["baseline"]')
        return self

    def set_clock(self, local_time):
        """Returns once the service has followed: it takes a connection that spans the jump for idle, and closes it."""
        instant = dt.datetime.combine(self.day, dt.time.fromisoformat(local_time), ZoneInfo("America/Sao_Paulo"))
        offset = str(instant.timestamp() - time.time())
        self._clock.with_suffix(".new").write_text(offset)
        self._clock.with_suffix(".new").replace(self._clock)
        if self.process and self.process.poll() is None:
            followed = self._clock.with_suffix(f".{self.process.pid}")
            eventually(lambda: followed.exists() and followed.read_text() == offset)
        return instant

    def evening(self, days_on=0, places=("SE",)):
        """The source gets the day's data, and the scheduled time comes."""
        self.day += dt.timedelta(days=days_on)
        self.source.body = table(self.day, places)
        self.set_clock("19:30")

    def runs(self):
        """The statuses of the runs that have ended on the current day."""
        rows = query(self.home, "SELECT status FROM runs WHERE id > 1 AND date = ? AND finished_at", str(self.day))
        return [status for (status,) in rows]

    def children(self):
        """But for the one that only waits to render."""
        return [child for child in psutil.Process(self.process.pid).children() if not _stands_by(child)]

    def is_idle(self):
        return not self.children() and not query(self.home, "SELECT 1 FROM messages WHERE status = 'pending'")

    def settle(self):
        eventually(lambda: self.runs() and self.is_idle())


def _stands_by(process):
    try:
        return "stand-by" in process.cmdline()
    except psutil.Error:
        return False


def live_through(service, days, places=("SE",)):
    """Each day a run, its mail and some visitors. Yields the long-lived process's size and the slowest answer."""
    process = psutil.Process(service.process.pid)
    for number in range(days):
        service.evening(days_on=bool(number), places=places)
        waits = []
        while not (service.runs() and service.is_idle()):
            for path in ("/", "/assinar", "/healthz"):
                answer = service.get(path)
                assert answer.status_code == 200 or path == "/healthz"
                waits.append(answer.elapsed.total_seconds())
            time.sleep(0.5)
        assert service.runs() == ["published"] and not service.problems()
        assert service.get(f"/covid-19/{places[0]}/{service.day}/boletim.pdf").content.startswith(b"%PDF")
        yield {
            "megabytes": process.memory_info().rss / 1e6,
            "files": process.num_fds(),
            "threads": process.num_threads(),
            "requests": len(waits),
            "slowest": max(waits),
        }
