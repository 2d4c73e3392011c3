"""The manual's recipe for a hub submission, run as it is written."""

import re
import shlex
from pathlib import Path

import pandas as pd

from support.runs import succeed
from support.serving import LAST_DAY, table

MANUAL = Path(__file__).parent.parent / "docs/guide/hubverse.md"
TASK = ["reference_date", "location", "target", "horizon", "target_end_date"]


def test_the_recipe_makes_one_models_round_with_no_model_column(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("casos.csv").write_text(table(LAST_DAY))
    succeed(*shlex.split(blocks["sh"])[1:])
    exec(blocks["python"], {})

    (path,) = Path("model-output").glob("*/*")
    assert re.fullmatch(r"model-output/(\w+-\w+)/2021-03-20-\1\.csv", path.as_posix())
    rows = pd.read_csv(path, parse_dates=["reference_date", "target_end_date"])
    assert list(rows) == [*TASK, "output_type", "output_type_id", "value"] and rows.notna().all(axis=None)
    assert ((rows["target_end_date"] - rows["reference_date"]).dt.days == 7 * rows["horizon"]).all()
    tasks = rows.groupby(TASK)["value"]
    assert list(tasks.size()) == [23] * (2 * 2 * 4) and tasks.is_monotonic_increasing.all()
