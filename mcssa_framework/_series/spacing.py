"""Find the regular grid that rising times lie on, or the bins to average them into."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._series.units import YEAR

_JITTER = 0.075
"""How far a stamp may lie from its grid point, in steps. Months of unequal length need 0.06."""
_MAX_ROUNDING = 0.2
"""How much further rounding may put it. Days as years with three decimals need 0.18."""
_MOMENT = 1e-7
"""In bin widths."""
TRUE_TIMES = "Or give one series to analyse, which takes the times as they are"


class UnevenError(InputError):
    """The stamps lie on no regular grid, or leave most of it empty."""


@dataclass(frozen=True)
class Spacing:
    """Times explained as a constant plus `positions * step`."""

    positions: IntArray
    step: float
    scatter: float
    """Half the range of what is left unexplained, in steps."""


def _scatter(times: FloatArray, positions: IntArray, step: float) -> float:
    return float(np.ptp((times - times[0]) / step - positions)) / 2


def find_spacing(times: FloatArray, rounding: float = 0.0) -> Spacing | None:
    """The grid of `times`, which were rounded to multiples of `rounding`; None if uneven."""
    gaps = np.diff(times)
    if gaps.min() <= 0:
        return None
    single = gaps < 1.6 * gaps.min()
    step = float(gaps[single].mean())
    # Without the first rule, one stray stamp would halve the step and fill the series with gaps.
    if single.mean() < 0.25 or times[-1] - times[0] > 1e3 * len(times) * step:
        return None
    positions = np.concatenate([[0], np.cumsum(np.rint(gaps / step))]).astype(np.intp)
    centred = positions - positions.mean()
    step = float(centred @ (times - times[0]) / (centred @ centred))
    spacing = Spacing(positions, step, _scatter(times, positions, step))
    if spacing.scatter > _JITTER + min(rounding / 2 / step, _MAX_ROUNDING):
        return None
    # Rounded stamps give the step only roughly; the round number behind it is the true one.
    whole = [1 / round(1 / step)] if step < 1 else []
    decimal = [float(f"{step:.{digits}g}") for digits in (2, 3, 6, 12)]
    twelfth = [month for month in (1 / 12, YEAR / 12) if abs(step / month - 1) < 0.01]
    return snap(times, spacing, [*twelfth, decimal[0], *whole, *decimal[1:]]) or spacing


def snap(times: FloatArray, spacing: Spacing, steps: Iterable[float]) -> Spacing | None:
    """`spacing` with the first of `steps` that explains the times about as well, if any."""
    noise = 4 * float(np.spacing(np.abs(times).max())) / spacing.step
    for step in steps:
        if _scatter(times, spacing.positions, step) <= 1.5 * spacing.scatter + noise:
            return replace(spacing, step=step)
    return None


def uneven(times: FloatArray, unit: str) -> UnevenError:
    """The error for times that lie on no grid, with a bin width to try."""
    gaps = np.diff(times)
    return UnevenError(
        f"The time axis is unevenly spaced: its steps run from {gaps.min():.4g} to "
        f"{gaps.max():.4g} {unit} (median {np.median(gaps):.4g}). Average it into equal bins "
        f"with {resample_advice(times, unit)}. {TRUE_TIMES}."
    )


def resample_advice(times: FloatArray, unit: str) -> str:
    """The option that bins distinct, rising times.

    The width is their own step if most have one, and otherwise leaves few bins empty.
    """
    gaps = np.diff(times)
    usual = float(np.median(gaps))
    own = np.mean(np.abs(gaps / usual - 1) < 0.1) > 0.6 and gaps.mean() < 2 * usual
    width = usual if own else 1.5 * gaps.mean()
    if unit == "days":
        lengths = {"months": YEAR / 12, "days": 1, "hours": 1 / 24, "minutes": 1 / 1440}
        names = [
            name
            for name, length in lengths.items()
            if width > 0.9 * length and (own or name != "months")
        ]
        names = [
            name
            for name in names
            if name != "months" or abs(width / lengths[name] - round(width / lengths[name])) < 0.05
        ]
        unit, width = (names[0], width / lengths[names[0]]) if names else ("seconds", width * 86400)
        width = round(width) if unit == "months" else width
        example = f"'{float(f'{width:.2g}'):g} {unit}'"
    else:
        example = f"{float(f'{width:.{3 if own else 2}g}'):g}"
    return f"resample={example} (--resample {example})"


def find_bins(scaled: FloatArray, *, may_shift: bool = True) -> tuple[IntArray, FloatArray, float]:
    """Bin rising times, given in bin widths, between whole numbers.

    Returns each time's bin, the times counted from the centre of the first bin, and that centre.
    """
    # Stamps that crowd around the edges would fall to either side by chance: centre on them.
    shift = 0.5 if may_shift and np.cos(2 * np.pi * scaled).mean() > 0.5 else 0.0
    bins = np.floor(scaled + shift + 1e-9)
    if (count := bins[-1] - bins[0] + 1) > 2 * len(bins):
        raise InputError(
            f"resample is too fine: {len(bins)} samples would go into {count:.0f} bins, leaving "
            "them mostly missing, and at most half may be empty. Use wider bins."
        )
    centre = float(bins[0]) + 0.5 - shift
    if not np.diff(scaled).all():
        # Samples of one time stay separate samples, a moment apart: red noise has all but the
        # same value in them, and white noise has not.
        ramp = _MOMENT * np.arange(len(scaled))
        scaled = np.maximum.accumulate(scaled - centre - ramp) + ramp + centre
    return (bins - bins[0]).astype(np.intp), scaled - centre, centre
