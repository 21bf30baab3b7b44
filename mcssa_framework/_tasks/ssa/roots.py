"""Frequencies and damping of a group of components."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError, MCSSAWarning, warn
from mcssa_framework._numerics.esprit import shift_roots
from mcssa_framework._results.ssa import checked, describe, one_group
from mcssa_framework._series import frequency_unit

_EPSILON = np.finfo(float).eps


def esprit(
    decomposition: xr.Dataset, components: Any, solver: Literal["ls", "tls"] = "ls"
) -> xr.Dataset:
    """Estimate the frequencies in a group of components by ESPRIT.

    Parameters
    ----------
    decomposition : xarray.Dataset
        A result of `decompose`.
    components : list of int
        One group, counted from 0, with fewer members than the window. A sinusoid takes two.
    solver : {"ls", "tls"}
        Solve the shift equation by least squares, or by total least squares.

    Returns
    -------
    xarray.Dataset
        One `root` for each component, by falling modulus. `frequency` and `period` are in the
        series' time unit, and signed: a sinusoid gives a pair, the positive one first. `modulus`
        is the factor by which the amplitude changes in one step; as in Rssa, it is set to 1 for
        a Toeplitz decomposition.

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> n = np.arange(60)
    >>> roots = mc.esprit(mc.decompose(0.98**n * np.sin(2 * np.pi * n / 7), 30), [0, 1])
    >>> roots.period.values.round(6), roots.modulus.values.round(6)
    (array([ 7., -7.]), array([0.98, 0.98]))
    """
    if solver not in ("ls", "tls"):
        raise InputError(f"`solver` must be 'ls' or 'tls', not {solver!r}.")
    d = checked(decomposition)
    numbers = one_group(d, components, "components")
    if len(numbers) >= d.sizes["lag"]:
        raise InputError(
            f"ESPRIT needs fewer `components` than the window, {d.sizes['lag']}, and was given "
            f"{len(numbers)}. Give fewer, or decompose with a longer window."
        )
    group = d[["sigma", "U"]].sel(component=numbers)
    empty = group["sigma"] <= d["sigma"].max() * d.sizes["time"] * _EPSILON
    if empty.any():
        warn(
            MCSSAWarning(
                f"Component {describe(group['component'].to_numpy()[empty])} holds only rounding "
                "error, so some of these roots mean nothing. Leave it out of `components`."
            )
        )

    roots = shift_roots(group["U"].to_numpy(), total=solver == "tls")
    roots = roots[np.lexsort((-roots.imag, -np.abs(roots)))]
    angle = np.angle(roots)
    # Rounding alone splits a double root at 1, a linear trend's, by this much.
    angle[np.abs(angle) < np.sqrt(_EPSILON)] = 0
    frequency = angle / (2 * np.pi * d.attrs["time_step"])
    period = np.divide(1, frequency, out=np.full(len(roots), np.inf), where=frequency != 0)
    modulus = np.ones(len(roots)) if d.attrs["kind"] == "toeplitz" else np.abs(roots)
    unit = d.attrs["time_unit"]
    return xr.Dataset(
        {
            "frequency": ("root", frequency, {"units": frequency_unit(unit)}),
            "period": ("root", period, {"units": unit}),
            "modulus": ("root", modulus, {"long_name": "change of amplitude in one step"}),
        },
        coords={"root": np.arange(len(roots))},
        attrs=d.attrs | {"mcssa_kind": "esprit", "solver": solver, "components": describe(numbers)},
    )
