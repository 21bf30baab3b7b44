"""The trend and the calendar's cycles: which a record can hold, and how large they are."""

from dataclasses import dataclass

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._series import RegularSeries, parse_period

_HARMONICS = 6  # With these, monthly values lose their mean for each month of the year.
_FEWEST_CYCLES = 2
_MANY_CYCLES = 10  # From so many on, a slow change in a cycle's strength can be removed with it.
_VALUES_PER_CYCLE = 4


def calendar_cycles(series: RegularSeries) -> tuple[list[float], list[float]]:
    """The year's and the day's periods with their harmonics; and those that may change slowly.

    Plain numbers of days may be an astronomer's, and are no calendar.
    """
    dated = hasattr(series.time[0], "year")
    span, observed = len(series.values) * series.step, np.isfinite(series.values).sum()
    periods, changing = [], []
    for cycle in ("1 year", "1 day") if dated else ("1 year",) * (series.unit == "years"):
        length = parse_period(cycle, series.unit, "cycle", year_length=series.year_length)
        if span >= _FEWEST_CYCLES * length * (1 - 1e-6):
            own = [length / k for k in range(1, _HARMONICS + 1)]
            periods += [period for period in own if period >= 2 * series.step * (1 - 1e-6)]
            changing += [length] * (
                span >= _MANY_CYCLES * length > _MANY_CYCLES * 2.1 * series.step
            )
    return periods[: observed // _VALUES_PER_CYCLE], changing


def with_changes(periods: tuple[float, ...], changing: list[float], span: float) -> list[float]:
    """Half a cycle a record to either side of a period, sinusoids span its slow changes."""
    return [
        *periods,
        *(1 / (1 / period + side / span) for period in changing for side in (-0.5, 0.5)),
    ]


@dataclass(frozen=True)
class KnownParts:
    trend: FloatArray
    seasons: FloatArray
    amplitudes: FloatArray
    """Of each known cycle."""
    slope: float | FloatArray
    """Of the trend, on average, for each step."""


def known_parts(
    values: FloatArray, count: int, tested: Preparation, fuller: Preparation
) -> KnownParts:
    """Split what `tested` removes. Its first `count` cycles are named, and the rest their changes.

    `fuller` removes any slow variation too, which would otherwise leak into the cycles.
    """
    observed, frequencies = tested.observed, np.array(tested.frequencies)
    cos, sin = tested.cycles(frequencies)
    design = np.concatenate([cos, sin, fuller.polynomials(fuller.degree)])
    weights = np.linalg.lstsq(design[:, observed].T, values[observed], rcond=1e-8)[0][:, None]
    waves = weights[: len(cos)] * cos + weights[len(cos) : 2 * len(cos)] * sin
    amplitudes = np.empty(count)
    owner = np.abs(frequencies[:, None] - frequencies[:count]).argmin(axis=1) if count else []
    for k in range(count):
        wave = waves[np.equal(owner, k)].sum(axis=0)[observed]
        amplitudes[k] = min(
            np.sqrt(2 * np.mean(wave**2)), np.abs(wave).max() if frequencies[k] == 0.5 else np.inf
        )
    seasons = np.where(observed, waves.sum(axis=0), np.nan)
    trend = values - seasons - tested(values - seasons)
    steps = np.flatnonzero(observed)
    slope = float(np.polyfit(steps, trend[observed], 1)[0]) if tested.degree > 0 else np.nan
    return KnownParts(trend, seasons, amplitudes, slope)
