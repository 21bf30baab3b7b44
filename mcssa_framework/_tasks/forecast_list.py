"""Continue a list of oscillations, with its trend and its known cycles."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from mcssa_framework._base.errors import InputError, MCSSAWarning, warn
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine.options import make_plan
from mcssa_framework._engine.oscillations.listing import SLOW_DEGREES
from mcssa_framework._engine.prediction import prediction_margins
from mcssa_framework._numerics.lines import least_squares
from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.forecast import label
from mcssa_framework._results.settings import recorded_plan
from mcssa_framework._series import RegularSeries
from mcssa_framework._series.channels import as_channels

_SMOOTHING_DEGREE = 9  # Enough to follow two cycles.


def continue_list(
    found: xr.Dataset,
    rows: Any,
    steps: int,
    confidence: float | None,
    noise: Any,
    n_surrogates: int,
    seed: int,
) -> xr.Dataset:
    """Trend, cycles and steady rows go on as they are fitted, and wandering rows die away."""
    found = _chosen(as_list(found, "forecast"), rows)
    attrs, step, n = found.attrs, found.attrs["time_step"], found.attrs["n_steps"]
    if found.residual.ndim > 1:
        raise InputError(
            "forecast continues the list of one series. Select a channel, as in "
            f"found.isel({found.residual.dims[1]}=0), or forecast from decompose(x, channels=...)."
        )
    if found.residual.dims != ("time",) or found.sizes["time"] != n:
        raise InputError("forecast continues the list of one whole series. Pass it uncut.")
    series = (found.signal + found.residual).assign_attrs(found.signal.attrs)
    series.attrs.pop("long_name", None)
    values, frequency = series.values, found.frequency.values * step
    width = found.width.values * step if "width" in found else np.zeros_like(frequency)
    slow = _smoothed(found.get("slow_variation", 0 * series).values)
    like = RegularSeries(values, step, attrs["time_unit"], found["time"])
    known = recorded_plan(attrs).context(like, warn).prepare
    require_memory(
        8.0 * (n + steps) * (5 * len(frequency) + 30),
        f"A forecast of {steps:,} steps",
        "Give fewer.",
    )

    t = np.arange(n + steps)
    turns = np.exp(2j * np.pi * np.outer([*known.frequencies, *frequency[width == 0]], t))
    trend = np.polynomial.legendre.legvander(2 * t / (n - 1) - 1, max(known.degree, 0)).T
    design = np.concatenate([trend[: known.degree + 1], turns.real, turns.imag])
    # In a simulated record, each steady row must find its frequency anew.
    waves = [
        _continued(wave, f, t)
        for wave, f in zip(found.component.values[width == 0], frequency[width == 0], strict=True)
    ]
    loose = np.concatenate([design, *([(1j * wave * t / n).real] for wave in waves)])
    if is_slow := bool(slow.any()):  # It too is fitted anew, and then held.
        held = np.polynomial.legendre.legvander(np.minimum(2 * t / (n - 1) - 1, 1), SLOW_DEGREES[0])
        loose = np.concatenate([loose, held.T[known.degree + 1 :]])

    def fit(terms: FloatArray, records: FloatArray) -> FloatArray:
        seen = terms[:, :n][:, known.observed]
        return np.asarray(records[..., known.observed] @ np.linalg.pinv(seen, 1e-8) @ terms)

    def continuation(records: FloatArray) -> tuple[FloatArray, FloatArray]:
        whole = fit(loose, records)
        return np.where(known.observed, whole[..., :n], np.nan), whole[..., n:]

    wandering = found.component.values[width > 0]
    calm = values - slow - wandering.sum(axis=0)
    steady = fit(design, calm)
    rest = values - steady[:n] - slow
    future, step_ahead = steady[n:] + slow[-1], np.arange(1, steps + 1)
    doubt = (np.abs(np.diff(slow)).max() * step_ahead) ** 2  # It may go on at its steepest.
    for wave, centre, spread in zip(wandering, frequency[width > 0], width[width > 0], strict=True):
        last = max(round(1 / centre), 4)
        ahead = _continued(wave[-last:], centre, np.arange(last + steps))[last:]
        future += ahead.real * np.exp(-np.pi * spread * step_ahead)
        # Its state is that of the middle of its last cycle, and is forgotten at the same rate.
        doubt += _variance(wave, rest) * -np.expm1(-2 * np.pi * spread * (step_ahead + last / 2))
    if is_slow:
        warn(
            MCSSAWarning(
                "The record has slow variation beyond its trend, whose course cannot be known. "
                "The forecast holds it at its last value. A higher detrend continues it instead."
            )
        )

    count = len(frequency)
    attrs = {name: attrs[name] for name in ("series_name", "time_step", "time_unit")}
    attrs["continued"] = f"its trend, its known cycles and {count} oscillation{'s' * (count != 1)}"
    margins = None
    if confidence is not None:
        plan = make_plan(like, noise=noise, n_surrogates=n_surrogates, detrend=None)
        margins = prediction_margins(
            calm[None],
            steady[None, :n],
            continuation,
            plan,
            like,
            confidence,
            Streams(seed),
            warn,
        )
        doubt *= special.ndtri((1 + confidence) / 2) ** 2
        lower, upper = (np.sqrt(side**2 + doubt) for side in (margins.lower, margins.upper))
        margins = replace(margins, lower=-lower, upper=upper)
        attrs |= {"confidence": confidence, "noise": plan.noise.text, "seed": str(seed)}
        attrs["n_surrogates"] = plan.n_surrogates
    fitted, layout = steady[:n] + slow + wandering.sum(axis=0), as_channels(series, None).layout
    return label(series, layout, fitted[None], future[None], margins, attrs)


def _chosen(found: xr.Dataset, rows: Any) -> xr.Dataset:
    """By default the confirmed rows; or all, where nothing was cross-checked."""
    if rows is None:
        checked = found.attrs["mcssa_kind"] == "analysis" or np.isfinite(
            found.get("p_cross_check", np.nan)
        )
        return found.isel(oscillation=found.confirmed.values) if checked else found
    known = found.oscillation.values.tolist()
    if absent := [row for row in np.ravel(rows).tolist() if row not in known]:
        raise InputError(f"`group` asks for the rows {absent}, and this list has {known}.")
    return found.isel(oscillation=np.isin(known, rows))


def _smoothed(slow: FloatArray) -> FloatArray:
    """Without the ripple that offsets what the known cycles took of it."""
    t, seen = np.arange(len(slow)), np.isfinite(slow)
    degree = min(_SMOOTHING_DEGREE, int(seen.sum()) // 3)
    return np.asarray(np.polynomial.Legendre.fit(t[seen], slow[seen], degree)(t))


def _variance(wave: FloatArray, rest: FloatArray) -> float:
    """That of a wandering oscillation: more than its component's, which a filter has shrunk."""
    return max(float(np.nanmean(wave * rest)), 0)


def _continued(wave: FloatArray, frequency: float, t: np.ndarray) -> np.ndarray:
    """The complex sinusoid whose real part fits `wave`, at the times `t`."""
    turns = np.exp(2j * np.pi * frequency * t)
    a, b = least_squares(np.stack([turns.real, turns.imag])[:, : len(wave)], wave)
    return np.asarray((a - 1j * b) * turns)
