import datetime as dt

import pandas as pd

from epiboletim.forecasting.data.waves import split_waves
from epiboletim.forecasting.epidemic.simulated import BACKLOG_ENDS, simulate_epidemic

END = dt.date(2025, 3, 29)


def test_the_seed_decides_the_epidemic():
    pd.testing.assert_frame_equal(simulate_epidemic(END), simulate_epidemic(END))
    assert not simulate_epidemic(END).equals(simulate_epidemic(END, seed=1))


def test_it_has_waves_a_weekday_pattern_a_dump_and_beds():
    table = simulate_epidemic(END).set_index("date")
    cases = table.pivot(columns="location", values="new_cases")
    assert len(split_waves(cases["BR"].to_numpy(float))) >= 3
    by_weekday = cases["BR"].groupby(cases.index.day_name()).sum()
    assert by_weekday["Sunday"] < 0.6 * by_weekday["Wednesday"]
    assert cases["AM"].iloc[-BACKLOG_ENDS] > 3 * cases["AM"].iloc[-BACKLOG_ENDS - 7 : -BACKLOG_ENDS].max()
    assert (table.loc[str(END), ["ward", "icu"]] > 0).all(axis=None)
    assert (cases.drop(columns="BR").sum(axis=1) == cases["BR"]).all()
