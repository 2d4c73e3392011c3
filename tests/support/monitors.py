"""Monitors set up on small files, and what their readers see."""

import html
import re

from epiboletim.bot.daily.job import fetchers
from epiboletim.bot.monitor.choices import Choices
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.results import add_regions
from epiboletim.config.loading import load_settings
from support.released import WEEKLY, read_message
from support.serving import query

DATE = WEEKLY.date
SITE = 'base_url = "https://boletim.example.org"\nmail_from = "boletim@example.org"\n'


def set_up(home, **monitors):
    tables = [f'[monitors.{name}]\nmodels = ["baseline"]\n{text}\n' for name, text in monitors.items()]
    home.settings.write_text("".join([SITE, *tables]), encoding="utf-8")
    return load_settings(home.settings)


def watched(home, settings, name, *asked):
    """A monitor's data as a run takes them, with its regions stored as a run leaves them."""
    watch = fetchers(home, settings, Choices([name], regions=asked), DATE)[name]()
    with connect(home) as db:
        add_regions(db, name, watch.panel(DATE).regions)
    query(
        home,
        "INSERT INTO batches (monitor, date, title, data_digest, announce, publication, ahead)"
        " VALUES (?, ?, ?, '', 0, '', '[]')",
        *(name, str(DATE), name),
    )
    return watch


def boxes(client, path="/assinar"):
    """The value and text of each place's box, and the values that are ticked."""
    found = re.findall(r'name="regiao" value="([^"]*)"( checked)?> ([^<]*)', html.unescape(client.get(path).text))
    return [(value, text) for value, _, text in found], [value for value, ticked, _ in found if ticked]


def mailed(home):
    """Each e-mail's reader with the editions in it. Empties the outbox."""
    letters = []
    for path in home.outbox.glob("*.eml"):
        reader, links = read_message(path)
        letters.append((reader, sorted(link for link in links if re.search(r"/\d{4}-\d\d-\d\d/$", link))))
        path.unlink()
    return sorted(letters)
