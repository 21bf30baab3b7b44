"""Fill the gaps of a series, or of several channels, by iterative SSA."""

from collections.abc import Iterable
from itertools import product
from typing import Any, Literal

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import is_number, one_of, whole_number
from mcssa_framework._base.errors import InputError, MCSSAWarning, warn
from mcssa_framework._base.parallel import single_threaded_blas
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._numerics import filling
from mcssa_framework._results.filling import label
from mcssa_framework._results.ssa import SPACE_TIME, source_attrs
from mcssa_framework._series.channels import Channels, as_channels
from mcssa_framework._series.regular import in_steps
from mcssa_framework._tasks.ssa.decompose import matrix_rows

_KINDS = ("basic", SPACE_TIME)
_SHORTEST_TRIED = 24


def fill_gaps(
    x: Any,
    window: int | str | None = None,
    n_components: int | None = None,
    *,
    channels: Any = None,
    kind: Literal["basic", "space-time"] | None = None,
    dt: Any = None,
    tolerance: float = 1e-6,
    max_iterations: int = 2000,
) -> xr.DataArray:
    """Fill gaps with the reconstruction from the leading SSA components, until it settles.

    Do not test the result for oscillations: the filling makes them look stronger. `detect` takes
    the series with its gaps.

    Parameters
    ----------
    x : array, list, pandas.Series or xarray.DataArray
        The series, with NaN in its gaps or with rows absent. Missing ends are filled too.
        With `channels`: a DataArray, Dataset, DataFrame or two-dimensional array, time first.
    window : int or str, optional
        The window L, in steps or as a length of time.
        By default it is chosen with `n_components`, or is (N + 1) // 2 if that is
        given.
    n_components : int, optional
        How many leading components to use. No mean is removed, so a mean takes one. By default
        the number that best restores observed values, hidden in gaps like the real ones.
    channels : str, list or True, optional
        Fill several series together, as in `decompose`. Each is scaled by its standard deviation.
    kind : {"basic", "space-time"}, optional
        As in `decompose`. "space-time" lets a channel draw on the others' values at the same
        times, whatever the window. By default it is chosen with `n_components`, or is "basic".
    dt : float or str, optional
        The time step, where `x` has no time axis.
    tolerance : float
        Stop when no value moves by this many standard deviations of its series.
    max_iterations : int
        Stop after so many iterations at the latest, with a warning.

    Returns
    -------
    xarray.DataArray
        The series on its regular time axis, with the observed values unchanged. The coordinate
        `ssa_filled` marks the others. The attributes give `kind`, `window`, `n_components`,
        `converged`, `n_iterations` and, after a choice, `cv_error`: the root mean square error on
        the hidden values, in the series' units, or for channels in their standard deviations.

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> x = 5 + np.sin(2 * np.pi * np.arange(60) / 4)
    >>> x[20:24] = np.nan
    >>> mc.fill_gaps(x, 12, 3).values[20:24].round(3)
    array([5., 6., 5., 4.])
    """
    kinds = list(_KINDS) if kind is None else [one_of(kind, "kind", _KINDS)]
    limit = whole_number(max_iterations, "max_iterations", 1)
    if not is_number(tolerance) or tolerance <= 0:
        raise InputError(f"tolerance must be a positive number, such as 1e-6, not {tolerance!r}.")
    found = as_channels(x, channels, dt=dt, trim=False, min_length=4, allow_constant=True)
    values, n = found.values, len(found.grid)
    gaps, scale = _checked_gaps(found, values), _scales(values)
    lowest, highest = np.nanmin(values, axis=1), np.nanmax(values, axis=1)
    constant = gaps & (lowest == highest)[:, None]  # Shared components would only blur these.
    values[constant], gaps = lowest[constant.nonzero()[0]], gaps & ~constant
    scaled, done = values / scale, filling.Fill(values, 0, 0.0)
    window = in_steps(window, found.series[0], "window")
    windows = (
        [] if window is None else [whole_number(window, "window", 2, n - 1, f" for {n} values")]
    )
    used, window, count = kinds[0], (windows or [(n + 1) // 2])[0], 0
    attrs: dict[str, Any] = {}

    with single_threaded_blas():
        if n_components is not None:
            most = filling.most_components(values.shape, matrix_rows(used, n, window))
            why = f" for {n} values and window {window}, since all would only return the gaps"
            count = whole_number(n_components, "n_components", 1, most, why)
        elif gaps.any():
            # For one series the two kinds are the same.
            candidates = product(kinds[: len(values)], windows or _windows(gaps))
            error, count, used, window = _best(scaled, candidates)
            attrs["cv_error"] = error if found.layout.sizes else error * scale.item()
        if gaps.any():
            rows = matrix_rows(used, n, window)
            done = filling.fill(scaled, rows, count, tolerance, limit, staged=n_components is None)
            values[gaps] = (done.values * scale)[gaps]
    if not (converged := done.change <= tolerance):
        warn(
            MCSSAWarning(
                f"The filling has not converged: after {limit} iterations a value still moved by "
                f"{done.change:.2g} standard deviations. Give fewer components than {count}, a "
                "window longer than the gaps, or a larger max_iterations (--max-iterations)."
            )
        )
    attrs |= {"n_components": count, "converged": int(converged), "n_iterations": done.iterations}
    filled = label(found, values, source_attrs(found, used, window) | attrs)
    same_dims = isinstance(x, xr.DataArray) and set(x.dims) == set(filled.dims)
    return filled.transpose(*x.dims) if same_dims else filled


def _best(x: FloatArray, candidates: Iterable[tuple[str, int]]) -> tuple[float, int, str, int]:
    """The least error in cross-validation, with its number of components, kind and window."""
    # The seed is fixed, so that a series is always filled in the same way.
    folds, tried = filling.trial_gaps(np.isnan(x), np.random.default_rng(0)), []
    for kind, window in candidates:
        count, error = filling.cross_validate(x, matrix_rows(kind, x.shape[1], window), folds)
        tried.append((error, count, kind, window))
    return min(tried)


def _checked_gaps(found: Channels, values: FloatArray) -> BoolArray:
    gaps: BoolArray = np.isnan(values)
    missing = gaps.sum(axis=1)
    if 2 * missing.max() > len(found.grid):
        name = f"Channel {found.series[missing.argmax()].name}" if found.layout.sizes else "x"
        raise InputError(
            f"{name} lacks {missing.max()} of the {len(found.grid)} steps, its ends included, and "
            "at most half can be filled. Select a stretch that it covers better."
        )
    return gaps


def _scales(values: FloatArray) -> FloatArray:
    """Each channel's standard deviation or, for a constant, its size."""
    size = np.nanmax(np.abs(values), axis=1, keepdims=True)
    size[size == 0] = 1
    spread = np.nanstd(values / size, axis=1, keepdims=True)
    return np.asarray(size * np.where(spread > 1e-9, spread, 1))


def _windows(gaps: BoolArray) -> list[int]:
    """Up to three windows, from one that well spans the longest gap to half the record."""
    edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False))
    shortest = max(3 * int(np.diff(edges)[::2].max(initial=0)), _SHORTEST_TRIED)
    longest = (gaps.shape[1] + 1) // 2
    count = int(np.clip(1 + np.log2(longest / shortest), 1, 3))
    return [round(window) for window in np.geomspace(longest, shortest, count)[::-1]]
