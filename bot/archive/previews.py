"""A draft's editions as they would be published, drawn for the admins outside the archive."""

import shutil
from pathlib import Path

from epiboletim.bot.archive.editions import gather, task_for
from epiboletim.bot.archive.rendering import render
from epiboletim.bot.store.database import connect
from epiboletim.bot.store.days import make_public
from epiboletim.bot.store.results import stored_result
from epiboletim.bot.store.reviews import find_review
from epiboletim.bot.system.files import write_atomically
from epiboletim.bot.system.home import Home
from epiboletim.bot.system.operator import operator_of
from epiboletim.config.settings import Settings


def draw_preview(home: Home, settings: Settings, review_id: int, region: str, folder: Path) -> None:
    """`folder` appears whole, or not at all if the draft has been decided meanwhile."""
    with connect(home) as db:
        # Published inside a transaction that no one else sees and that is undone: the same code finds its neighbours.
        db.execute("BEGIN IMMEDIATE")
        try:
            review = find_review(db, review_id)
            if review is None or review.state != "pending":
                return
            make_public(db, review)
            if (result := stored_result(db, review.monitor, region, review.date)) is None:
                return
            task = task_for(home, operator_of(settings), gather(db, review.monitor, review.date, result))
        finally:
            db.rollback()
    unfinished = folder.with_suffix(".partial")
    shutil.rmtree(unfinished, ignore_errors=True)
    for name, content in render(task).files.items():
        write_atomically(unfinished / name, content)
    if not folder.exists():
        unfinished.rename(folder)
