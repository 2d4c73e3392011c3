"""The forecast hubs' target data."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from epiboletim.bot.system.errors import EpiBoletimError
from support.sources import column, dataset_of

SERIES = """"as_of","target","target_end_date","location","location_name","observation","weekly_rate"
2025-01-11,"wk inc flu hosp",2025-01-04,"13","Georgia",40,0.36
2025-01-18,"wk inc flu hosp",2025-01-04,"13","Georgia",44,0.4
2025-01-18,"wk inc flu hosp",2025-01-11,"13","Georgia",NA,NA
2025-01-18,"wk inc flu hosp",2025-01-11,"US","US",900,0.27
2025-01-18,"wk inc flu prop ed visits",2025-01-11,"13","Georgia",0.031,NA
"""


def test_a_time_series_keeps_its_releases_and_its_own_places(tmp_path):
    dataset = dataset_of(tmp_path, SERIES)
    assert [(region.id, region.name) for region in dataset.regions] == [("13", "Georgia"), ("US", "US")]
    sums = [np.nansum(dataset.panel(dt.date(2025, 1, day)).values["admissions"]) for day in (12, 19)]
    assert sums == [40, 944]
    assert any("prop ed visits" in note for note in dataset.notes)
    printed = dataset.table()
    pd.testing.assert_frame_equal(dataset_of(tmp_path, printed.to_csv(index=False)).table(), printed)


def test_the_oracle_gives_each_count_once(tmp_path):
    rows = [f"wk inc flu hosp,2025-01-04,29,{horizon},quantile,NA,17" for horizon in range(3)]
    rows += ["wk flu hosp rate change,2025-01-04,29,0,pmf,stable,1", "wk inc death,2025-01-04,29,0,quantile,NA,2"]
    header = "target,target_end_date,location,horizon,output_type,output_type_id,oracle_value"
    dataset = dataset_of(tmp_path, "\n".join([header, *rows, ""]))
    assert [column(dataset, name) for name in ("location", "new_admissions", "new_deaths")] == [["29"], [17], [2]]
    assert not any("repeated" in note for note in dataset.notes)


@pytest.mark.parametrize(
    ("name", "settings", "figure"),
    [
        ("target-hospital-admissions.csv", {}, "new_admissions"),
        ("truth-Cumulative Deaths.csv", {}, "total_deaths"),
        ("data.csv", {"signals": ["cases"]}, "new_cases"),
    ],
)
def test_a_file_with_no_target_goes_by_its_name(tmp_path, name, settings, figure):
    text = "date,location,location_name,value\n2025-01-05,SE,Sweden,5\n2025-01-12,SE,Sweden,8\n"
    dataset = dataset_of(tmp_path, text, name, **settings)
    assert (column(dataset, figure), column(dataset, "date")) == ([5, 8], ["2025-01-04", "2025-01-11"])
    assert [(region.name, region.kind) for region in dataset.regions] == [("Sweden", "other")]


def test_a_brazilian_hub_has_brazilian_places(tmp_path):
    text = "location,date,target,age_group,observation\n" + "".join(
        f"{place},2025-01-04,inc case,{age},{n}\n" for place in ("SE", "BR") for age, n in (("0-4", 1), ("0-130", 9))
    )
    dataset = dataset_of(tmp_path, text)
    assert ([region.name for region in dataset.regions], column(dataset, "new_cases")) == (
        ["Brasil", "Sergipe"],
        [9, 9],
    )


def test_what_is_open_is_asked(tmp_path):
    both = SERIES.replace("flu prop ed visits", "rsv hosp").replace("0.031", "3")
    with pytest.raises(EpiBoletimError, match=r"count the same\. Choose one with `only`"):
        dataset_of(tmp_path, both)
    assert column(dataset_of(tmp_path, both, only={"target": "wk inc rsv hosp"}), "new_admissions") == [3]
    with pytest.raises(EpiBoletimError, match="`signals`"):
        dataset_of(tmp_path, "date,location,value\n2025-01-04,US,5\n")
    with pytest.raises(EpiBoletimError, match="no known header"):
        dataset_of(tmp_path, "target,target_end_date,location,output_type,value\ninc case,2025-01-04,US,quantile,5\n")
