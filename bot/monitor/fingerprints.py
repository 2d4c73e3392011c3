"""Fingerprints of what a day was computed from, to tell news and corrections from the same thing again."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.data.panel import Panel
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.grids import filled_columns

# A built-in `ward_share` that was revised, by generation interval and the two shares, is hashed as it first stood.
FORMER_WARD_SHARES = {(21.0, 0.041, 0.002): 0.03}


def fingerprint(parts: Iterable[object]) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:24]


def disease_text(disease: Disease) -> str:
    """Stored digests were made of this very text: a change to it, even a field added, corrects every stored day."""
    profile = (disease.generation_interval.mean, disease.ward_share, disease.icu_share)
    disease = replace(disease, ward_share=FORMER_WARD_SHARES.get(profile, disease.ward_share))
    delays = ("generation_interval", "case_to_death", "case_to_admission", "ward_stay", "icu_stay")
    parts = [f"{name}=Delay(mean={getattr(disease, name).mean}, sd={getattr(disease, name).sd})" for name in delays]
    parts += [f"{name}={getattr(disease, name)}" for name in ("recovery_days", "ward_share", "icu_share")]
    return f"Disease({', '.join(parts)})"


def series_fingerprints(panel: Panel) -> list[str]:
    """One for each region. Days with nothing reported do not count, so waiting a day changes none."""
    series = (
        {f"new {signal}": values for signal, values in panel.values.items()}
        | {f"total {signal}": values for signal, values in panel.totals.items()}
        | {f"estimated {signal}": late.estimate for signal, late in panel.late.items()}
    )
    filled = {name: filled_columns(series[name]) for name in sorted(series)}
    dated = [(name, columns + float(panel.start.toordinal()), cells) for name, (columns, cells) in filled.items()]
    digests = []
    for row, region in enumerate(panel.regions):
        digest = hashlib.sha256(region.id.encode())
        for name, days, cells in dated:
            values = cells[row]
            if (known := np.isfinite(values)).any():
                digest.update(name.encode() + days[known].tobytes() + np.round(values[known] + 0.0, 2).tobytes())
        digests.append(digest.hexdigest())
    return digests
