"""Split a series into SSA components."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import whole_number
from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics import trajectory
from mcssa_framework._results.coordinates import storable_time
from mcssa_framework._results.settings import stamp
from mcssa_framework._series import as_series

_SOLVERS = {"basic": trajectory.leading_components, "toeplitz": trajectory.toeplitz_components}


def decompose(
    x: Any,
    window: int | None = None,
    kind: Literal["basic", "toeplitz"] = "basic",
    n_components: int | None = None,
    *,
    dt: Any = None,
) -> xr.Dataset:
    """Decompose a series by singular spectrum analysis. As in Rssa, no mean is removed.

    Parameters
    ----------
    x : array, list, pandas.Series or xarray.DataArray
        N evenly spaced values, without gaps. Missing values at either end are dropped.
    window : int, optional
        The window L, in steps, from 2 to N - 1. By default (N + 1) // 2.
    kind : {"basic", "toeplitz"}
        "basic" is the SVD of the L x K trajectory matrix X, K = N - L + 1. "toeplitz", for
        stationary series of mean zero, takes U from the lag-covariance matrix, and sets
        sigma = |X' U| and V = X' U / sigma.
    n_components : int, optional
        How many leading components to compute. By default all: min(L, K), or L for "toeplitz".
        A few components of a long series are found without forming X.
    dt : float, optional
        The time step, where `x` has no time axis.

    Returns
    -------
    xarray.Dataset
        `sigma` (component), falling; `U` (lag, component); `V` (start, component); `share`
        (component), which is sigma^2 over the squared norm of X; and the input, as `series`.

    See Also
    --------
    reconstruct, esprit, wcorr

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> d = mc.decompose(np.sin(2 * np.pi * np.arange(47) / 12), 24)
    >>> d.sigma.values[:3].round(6)
    array([12., 12.,  0.])
    """
    if not isinstance(kind, str) or kind not in _SOLVERS:
        raise InputError(f"`kind` must be 'basic' or 'toeplitz', not {kind!r}.")
    series = as_series(x, dt=dt, min_length=3, allow_constant=True)
    values, n = series.values, len(series.values)
    if gaps := int(np.isnan(values).sum()):
        raise InputError(
            f"`x` lacks {gaps} of its {n} values, and SSA needs them all. Fill the gaps first, "
            "for instance with `x.interpolate()` in pandas, or decompose a stretch without any."
        )
    window = (n + 1) // 2 if window is None else window
    window = whole_number(window, "window", 2, n - 1, f" for {n} values")
    most = window if kind == "toeplitz" else min(window, n - window + 1)
    count = most if n_components is None else n_components
    count = whole_number(count, "n_components", 1, most, f" for {n} values and window {window}")

    sigma, u, v = _SOLVERS[kind](values, window, count)

    # Other attributes, such as a valid range, would be untrue of a component.
    labels = {key: str(series.attrs[key]) for key in ("units", "long_name") if key in series.attrs}
    units = {"units": labels["units"]} if "units" in labels else {}
    return xr.Dataset(
        {
            "sigma": ("component", sigma, {"long_name": "singular value", **units}),
            "share": ("component", _shares(sigma, values, window)),
            "U": (("lag", "component"), u),
            "V": (("start", "component"), v),
            "series": ("time", values.copy(), labels),
        },
        coords={
            "component": np.arange(count),
            "lag": np.arange(window),
            "time": storable_time(series),
        },
        attrs={
            **stamp("decomposition"),
            "kind": kind,
            "window": window,
            "series_name": series.name,
            "time_step": series.step,
            "time_unit": series.unit,
        },
    )


def _shares(sigma: FloatArray, x: FloatArray, window: int) -> FloatArray:
    size = np.abs(x).max()
    if size == 0:
        return np.zeros_like(sigma)
    total = trajectory.diagonal_lengths(len(x), window) @ (x / size) ** 2
    return np.asarray((sigma / size) ** 2 / total)
