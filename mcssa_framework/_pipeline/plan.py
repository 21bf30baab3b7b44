"""The options of a test, checked once, and their meaning for one series."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcssa_framework._arguments import one_of, probability, suggestion, whole_number
from mcssa_framework._errors import InputError
from mcssa_framework._host.choice import Choice, choose
from mcssa_framework._numerics.ranks import surrogates_needed
from mcssa_framework._pipeline.weights import EQUAL_WIDTH, checked_weights
from mcssa_framework._preparation import Preparation
from mcssa_framework._protocols import Context
from mcssa_framework._series import RegularSeries, TimeGrid, parse_band, parse_period

_LARGEST_DEFAULT_WINDOW = 1000
_DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}
_HIGHEST_DEGREE = 20
_FEWEST_FREE_VALUES = 6


@dataclass(frozen=True)
class Plan:
    """A test, apart from the series that it is run on. It can be sent to other processes."""

    window: int | None
    noise: Choice
    basis: Choice
    statistic: Choice
    correction: Choice
    alternative: str
    alpha: float
    n_surrogates: int
    band: tuple[float, float] | None
    """In the user's unit of frequency."""
    weights: Any
    degree: int
    """Of the polynomial to remove; -1 for none."""
    periods: tuple[float, ...]
    """Of the cycles to remove, in the user's unit of time."""
    calibrate: int | None

    def window_for(self, n: int) -> int:
        if self.window is None:
            return max(2, min(n // 5, _LARGEST_DEFAULT_WINDOW))
        return whole_number(self.window, "window", 2, n, ", the length of the series")

    def context(self, series: RegularSeries, warn: Callable[[Warning], None]) -> Context:
        n = len(series.values)
        prepare = Preparation(
            ~np.isnan(series.values),
            self.degree,
            [min(series.step / period, 0.5) for period in self.periods],
            series.sample_times,
            series.sample_bins,
        )
        if (n_observed := prepare.observed.sum()) - prepare.n_regressors < _FEWEST_FREE_VALUES:
            raise InputError(
                f"detrend and remove_periods take {prepare.n_regressors} of the series' "
                f"{n_observed} values, and {_FEWEST_FREE_VALUES} must be left. Remove less."
            )
        return Context(
            n=n,
            window=self.window_for(n),
            prepare=prepare,
            step=series.step,
            unit=series.unit,
            alpha=self.alpha,
            two_sided=self.alternative == "two-sided",
            n_surrogates=self.n_surrogates,
            equal_width=self.weights is EQUAL_WIDTH,
            warn=warn,
        )


def make_plan(
    axis: RegularSeries | TimeGrid,
    window: Any = None,
    *,
    noise: Any = "ar1",
    basis: Any = "theoretical",
    statistic: Any = "projection",
    correction: Any = "max",
    alternative: Any = "greater",
    alpha: Any = 0.05,
    n_surrogates: Any = 999,
    band: Any = None,
    weights: Any = None,
    detrend: Any = "constant",
    remove_periods: Any = (),
    calibrate: Any = None,
) -> Plan:
    """Check the options of `detect`. `axis` gives the unit that periods and bands are read in."""
    alpha = probability(alpha, "alpha")
    if window is not None:
        window = whole_number(window, "window", 2, len(axis.time), ", the length of the series")
    if calibrate is not None:
        fewest = surrogates_needed(alpha)
        calibrate = whole_number(calibrate, "calibrate", fewest, why=f" for alpha = {alpha:g}")
    return Plan(
        window=window,
        noise=choose("noise", noise),
        basis=choose("basis", basis),
        statistic=choose("statistic", statistic),
        correction=choose("correction", correction),
        alternative=one_of(alternative, "alternative", ("greater", "two-sided")),
        alpha=alpha,
        n_surrogates=whole_number(n_surrogates, "n_surrogates", 2),
        band=None if band is None else parse_band(band, axis.unit, year_length=axis.year_length),
        weights=checked_weights(weights),
        degree=_degree(detrend),
        periods=_periods(remove_periods, axis),
        calibrate=calibrate,
    )


def _degree(detrend: Any) -> int:
    if detrend is None:
        return -1
    if not isinstance(detrend, str):
        return whole_number(detrend, "detrend", 0, _HIGHEST_DEGREE, ", a polynomial's degree")
    if detrend not in _DEGREES:
        raise InputError(
            f"detrend cannot be {detrend!r}. {suggestion(detrend, _DEGREES)} "
            "Or give a polynomial's degree."
        )
    return _DEGREES[detrend]


def _periods(given: Any, axis: RegularSeries | TimeGrid) -> tuple[float, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    periods = []
    for item in given if several else [] if given is None else [given]:
        period = parse_period(item, axis.unit, "remove_periods", year_length=axis.year_length)
        if period < 2 * axis.step * (1 - 1e-6):
            raise InputError(
                f"remove_periods holds {item!r}, but the shortest period that this series can "
                f"hold is two steps, {2 * axis.step:g} {axis.unit}. Leave it out."
            )
        periods.append(period)
    return tuple(periods)
