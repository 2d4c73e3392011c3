"""Refits a paper's model on every region's current wave, forecasts from it, and reports the fit."""

from collections.abc import Mapping, Sequence

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import BEDS, CleanPanel, Signal
from epiboletim.forecasting.forecast.quantiles import LEVELS, Fit, Forecast
from epiboletim.forecasting.forecast.targets import HORIZON, Targets, horizons_of
from epiboletim.forecasting.models.papers.wave_fit.bands import CASE_ERRORS, SEVERE_ERRORS, quantiles_around
from epiboletim.forecasting.models.papers.wave_fit.milestones import milestones
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import WaveCurve
from epiboletim.forecasting.models.papers.wave_fit.window import (
    LONGEST_LAG,
    Window,
    on_days,
    week_ending,
)


def forecast_waves(
    model: type[WaveCurve], data: CleanPanel, windows: Sequence[Window], targets: Targets, described: bool
) -> Forecast:
    """A region whose result is not finite is reported as failed. Only `described` fits have their figures."""
    quantiles: dict[Signal, Floats] = {}
    fits = {region.id: Fit("insufficient_data") for region in data.regions}
    for window in windows:
        curve = model(window)
        if not described:
            curve.span = min(int((data.published.days - window.origin).max()) + HORIZON, curve.span)
        bands = _bands(curve, targets)
        sound = np.asarray(np.isfinite(bands[window.signal]).all(axis=(1, 2)))
        for signal, band in bands.items():
            if signal not in quantiles:
                quantiles[signal] = np.full((len(data.regions), len(targets), len(LEVELS)), np.nan)
            kept = sound & np.isfinite(band).all(axis=(1, 2))
            quantiles[signal][window.rows[kept]] = band[kept]
        for row, fit, is_sound in zip(
            window.rows, _fits(curve) if described else [Fit()] * len(sound), sound, strict=True
        ):
            fits[data.regions[row].id] = fit if is_sound else Fit("failed")
    return Forecast(targets, quantiles, fits)


def _bands(curve: WaveCurve, targets: Targets) -> dict[Signal, Floats]:
    window = curve.window
    curves = {**curve.beds(), window.signal: curve.curves["reported"]}
    if window.deaths is not None and window.signal != "deaths":
        curves["deaths"] = curve.total_deaths()
    return {signal: _band(window, signal, values, targets) for signal, values in curves.items()}


def _band(window: Window, signal: Signal, curve: Floats, targets: Targets) -> Floats:
    """Quantiles of one signal from its curve (a running total, or beds); NaN for regions that do not report it."""
    points = window.points(signal, span=1 if signal in BEDS else 7)
    target = on_days if signal in BEDS else week_ending
    fitted = target(curve, points.days)
    anchor = points.anchor(fitted)
    lag = window.data.published.days - 1 - window.data.last[signal][window.rows]
    ahead = lag[:, None] + horizons_of(targets)
    path = anchor[..., None] * target(curve, points.days[:, :1] + ahead)
    log_sd, errors = window.data.log_sd[signal][window.rows], CASE_ERRORS if signal == "cases" else SEVERE_ERRORS
    band = quantiles_around(anchor * fitted[..., 0], path, ahead, points, log_sd, errors)
    ceiling = np.nan_to_num(window.population(), nan=np.inf)[:, None, None]
    return np.where((points.usable[:, 0] & (lag <= LONGEST_LAG))[:, None, None], np.minimum(band, ceiling), np.nan)


def _fits(curve: WaveCurve) -> list[Fit]:
    window, date_of = curve.window, curve.window.data.published.date_of
    sizes, days = milestones(curve)
    days |= {"wave_start": (window.wave_start - window.origin) * 1.0, "fit_start": window.days * 0.0, **curve.days()}
    parameters, figures = curve.best(curve.shown_parameters()), sizes | curve.figures()
    return [
        Fit(
            status="ok" if np.isfinite(sizes[f"final_{window.signal}"][index]) else "undetermined",
            parameters=_known(parameters, index),
            figures=_known(figures, index),
            dates={name: date_of(origin + round(day)) for name, day in _known(days, index).items()},
        )
        for index, origin in enumerate(window.origin)
    ]


def _known(values: Mapping[str, Floats], index: int) -> dict[str, float]:
    return {name: float(f"{value[index]:.4g}") for name, value in values.items() if np.isfinite(value[index])}
