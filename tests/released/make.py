"""Saves a small data folder in today's formats: python tests/released/make.py tests/released/format-N.tar.gz

Run it once when a release changes what is stored. Files that it made earlier are never changed.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiboletim.bot.system.home import Home
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic
from support.runs import END, succeed

SETTINGS = """\
base_url = "https://boletim.example.org"
mail_from = "boletim@example.org"

[monitors.covid-19]
sources = ["dados.csv"]
regions = ["SE"]
on_request = ["AL"]
places.SE.icu_capacity = 150
scenarios = [{ name = "Festas", contact_change = 0.25 }]
"""

with tempfile.TemporaryDirectory() as folder:
    home = Home(Path(folder, "home"))
    home.root.mkdir()
    home.settings.write_text(SETTINGS)
    table = simulate_epidemic(END, days=150, places={"AL": 3_000_000, "SE": 2_000_000}, country=None)
    table.to_csv(home.root / "dados.csv", index=False)
    Path(folder, "readers.csv").write_text("email\nreader@example.org\n")
    succeed("subscribers", "import", Path(folder, "readers.csv"), "--region", "SE", "--home", home.root)
    succeed("run", "--date", "2021-04-03", "--home", home.root)
    next(home.outbox.glob("*.eml")).rename(home.root / "sent.eml")  # a backup leaves the outbox out
    succeed("backup", sys.argv[1], "--home", home.root)
