"""Whether the series looks like the noise that it was tested against."""

import re

import numpy as np
from scipy import special

from mcssa_framework._base.errors import LevelWarning, MCSSAWarning, NoiseWarning
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.stages import Run
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._numerics.lines import fit_lines, padded_spectrum
from mcssa_framework._numerics.running_means import noticed_running_mean
from mcssa_framework._numerics.smooth_spectra import has_cliff

_TREND_SHARE = 0.2  # Of the variance, from which a trend counts as strong...
_TREND_T = 4.0  # ...if it also lies this many standard errors from none.
_NEAR_ONE = 0.99
_FEWEST_MEMORIES = 8  # Times the record must span the noise's memory, 1 / (1 - phi).
_WRONG_SIZE = 3.0  # A ratio of variances.
_SPREAD = 0.1  # Of the noise's variance.
_MISFIT_LAGS = 20
_MOST_LINES = 8
_RARE = 3.0
_INTERPOLATED = 0.3  # The share of values that lie on a straight line between their neighbours.
_MARK = re.compile(r"-99|-?99[.9]+|-888+")


class RecordWarning(NoiseWarning):
    """What was done to the record misleads every null."""


def diagnose(run: Run, values: FloatArray, context: Context, *, told: bool) -> tuple[float, int]:
    """Warn of what can mislead. Nothing here depends on the window or the band.

    Returns the p-value of the noise model's fit, and the points of the running mean that the
    series is: as the user `told`, or else as it looks.
    """
    lines, rest, white = _without_lines(run, context)
    _warn_of_drift(rest, run, context)
    _warn_of_size(white, run, context)
    if lines and not context.prepare.complete:
        _warn_of_spread(lines[0], white, run, context)
    points = context.smoothed if told else noticed_running_mean(rest)
    if points != context.smoothed:
        context.warn(_averaging_warning(values, points))
    elif points == 1 and has_cliff(rest):
        context.warn(
            RecordWarning(
                "The series looks filtered: its spectrum has a cliff. The filter's edge passes for "
                "a cycle under every noise model, and the cross-check too. Test the values before "
                "they were filtered, or filter a simulator's in the same way."
            )
        )
    return misfit_p_value(white, context), points


def _averaging_warning(values: FloatArray, points: int) -> NoiseWarning:
    steps = np.diff(values)
    straight = np.abs(np.diff(steps)) < 1e-6 * np.abs(steps[1:])
    if straight.mean() > _INTERPOLATED:
        return RecordWarning(
            f"The series looks interpolated, with {points} steps between its true values. Its "
            "spectrum then has lobes, which pass for cycles. Test the true values alone."
        )
    return NoiseWarning(
        f"The series looks like a running mean of {points} points. Its spectrum then has lobes, "
        f"which pass for cycles. If it is one, give smoothed={points} (--smoothed {points}), or "
        "test the values before they were averaged. If it is not, give smoothed=1."
    )


def warn_of_marks(values: FloatArray, context: Context) -> None:
    """A provider's mark for "missing", left in as a number, swamps everything else."""
    for extreme in (float(np.fmin.reduce(values)), float(np.fmax.reduce(values))):
        if not (_MARK.fullmatch(f"{extreme:.6g}") or abs(extreme) >= 1e20):
            continue
        rest = values[np.isfinite(values) & (values != extreme)]
        if len(rest) and np.abs(rest - extreme).min() > np.ptp(rest):
            context.warn(
                MCSSAWarning(
                    f"The value {extreme:.6g} lies far from the others, and was analysed as data. "
                    "If it marks missing values, set those to NaN (--missing)."
                )
            )


def _warn_of_size(white: FloatArray, run: Run, context: Context) -> None:
    """Noise that is given, not fitted, can be in the wrong units."""
    ratio = float(white @ white) / np.count_nonzero(context.prepare.observed)
    if 1 / _WRONG_SIZE < ratio < _WRONG_SIZE or run.null_mean.min() <= 0:
        return
    typical = float(np.median(run.observed / run.null_mean))
    if min(ratio, typical) > _WRONG_SIZE or max(ratio, typical) < 1 / _WRONG_SIZE:
        context.warn(
            NoiseWarning(
                f"At most frequencies the series has about {typical:.2g} times the variance of the "
                "noise, and the verdict reflects that. Check the noise's units and parameters."
            )
        )


def _warn_of_spread(frequency: float, white: FloatArray, run: Run, context: Context) -> None:
    """Gaps scatter a share of a line's variance over all frequencies, but not the surrogates'."""
    whole = run.null.whiten(run.x[None])[0]
    missing = 1 - context.prepare.observed.mean()
    if missing * (whole @ whole - white @ white) > _SPREAD * (white @ white):
        period = context.step / frequency
        context.warn(
            LevelWarning(
                f"The gaps spread the strong cycle of {period:.5g} {context.unit} over all "
                "frequencies, which can make other vectors significant. Move it into the null with "
                f"remove_periods=[{period:.7g}] (--remove-periods), or use extract."
            )
        )


def _warn_of_drift(rest: FloatArray, run: Run, context: Context) -> None:
    """Warn of a strong trend that was left in, or else of noise that is nearly a random walk."""
    if share := trend_share(rest, context):
        degree = context.prepare.degree + 1
        what, remedy = [("mean", "'constant'"), ("trend", "'linear'"), ("trend", degree)][
            min(degree, 2)
        ]
        context.warn(
            NoiseWarning(
                f"A {what} that holds {share:.0%} of the variance, cycles aside, was left in the "
                "series. It distorts the noise fit and can pass for a slow cycle. Remove it with "
                f"detrend={remedy} (--detrend), or with a higher degree."
            )
        )
        return
    variance, covariance = run.null.autocovariance(2)
    phi = covariance / variance
    if phi > _NEAR_ONE or (phi > 0.7 and context.n * (1 - phi) < _FEWEST_MEMORIES):
        context.warn(
            NoiseWarning(
                f"The noise's lag-one correlation phi = {phi:.3f} is near 1: over {context.n} "
                "steps it is hard to tell from a trend or a random walk, and p-values at the "
                "lowest frequencies are less sure. Remove any trend with detrend, leave the "
                "longest periods out with band, or test the series' differences."
            )
        )


def trend_share(x: FloatArray, context: Context) -> float:
    """The share of the variance in the next higher polynomial, or 0 unless it is strong."""
    prepare = context.prepare
    trend = prepare(prepare.polynomials(prepare.degree + 1)[-1])
    slope, total = (trend @ x) / max(float(trend @ trend), 1e-300), max(float(x @ x), 1e-300)
    share = float(slope * (trend @ x) / total)
    if share < _TREND_SHARE:
        return 0.0
    rest = x - slope * trend
    phi = max(float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-300), 0)
    independent = context.n * (1 - phi) / (1 + phi)
    return share if share * independent > _TREND_T**2 * (1 - share) or share > 0.8 else 0.0


def misfit_p_value(white: FloatArray, context: Context) -> float:
    """The Ljung-Box p-value of the whitened series, with its lines set aside."""
    n_lags = min(_MISFIT_LAGS, max(context.n // 5, 1)) + 1
    observed = context.prepare.observed
    sums, pairs = lag_products(np.stack([white, observed.astype(float)]), n_lags)
    if sums[0] <= 0:
        return 1.0
    usable = np.flatnonzero(pairs[1:] > 0.5) + 1
    statistic = pairs[0] * (pairs[0] + 2) * np.sum((sums[usable] / sums[0]) ** 2 / pairs[usable])
    return float(special.chdtrc(len(usable), statistic)) if len(usable) else 1.0


def _without_lines(run: Run, context: Context) -> tuple[list[float], FloatArray, FloatArray]:
    """The lines' frequencies, the series without them, and that whitened.

    A line is a peak that towers over its neighbours. A broad excess is misfit, and stays; so does
    less than two cycles, which may be a trend.
    """
    found: list[float] = []
    rest, white = run.x, run.null.whiten(run.x[None])[0]
    while len(found) < min(_MOST_LINES, context.n // 12):
        grid, height = padded_spectrum(white)
        peak = int(np.where(grid < 2 / context.n, 0, height).argmax())
        reach = 12 * len(grid) * 2 // context.n
        around = np.sort(height[max(peak - reach, 0) : peak + reach])
        neighbours = around[len(around) // 2] ** 2 / np.log(2)  # Their mean, from their median.
        # Less will do among the neighbours, if the noise would hardly give such a peak anywhere.
        rare = height[peak] ** 2 > (np.log(context.n) + _RARE) * (white @ white)
        if height[peak] ** 2 <= neighbours * (4 if rare else np.log(context.n) + 6):
            break
        lines = fit_lines(run.x, [*found, grid[peak]], run.null.whiten, context.prepare)
        found, rest = list(lines.frequency), lines.residual
        white = run.null.whiten(rest[None])[0]
    return found, rest, white
