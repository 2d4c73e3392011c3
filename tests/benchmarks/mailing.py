"""One bulletin to many readers, through SIGKILLs and a relay that answers 421, 450 and 550.

python tests/benchmarks/mailing.py [--readers 10000] [--kills 5]
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from epiboletim.bot.system.home import Home
from support.mailing import mail_through_kills
from support.serving import template_home

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--readers", type=int, default=10_000)
    parser.add_argument("--kills", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        home = Home(shutil.copytree(template_home()[0].root, Path(folder, "home")))
        home.settings.unlink()
        for name, value in mail_through_kills(home, options.readers, options.kills).items():
            print(f"{name}: {value}")
