"""Frequencies and damping of a group of components."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._numerics.esprit import shift_roots
from mcssa_framework._results.ssa import SPACE_TIME, Opened, describe, one_group, warn_of_empty
from mcssa_framework._series import frequency_unit

_EPSILON = np.finfo(float).eps


def esprit(
    decomposition: xr.Dataset, components: Any, solver: Literal["ls", "tls"] = "ls"
) -> xr.Dataset:
    """Estimate the frequencies in a group of components by ESPRIT.

    Parameters
    ----------
    decomposition : xarray.Dataset
        A result of `decompose`. Channels have one set of roots, from the factor that they share.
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
    opened = Opened.of(decomposition)
    d, numbers = opened.dataset, one_group(opened.dataset, components, "components")
    factors = opened.factors(numbers)
    if len(numbers) >= (length := factors.shared.shape[1]):
        limit, other = ("the window", "longer")
        if d.attrs["kind"] == SPACE_TIME:
            limit, other = ("the length of the PCs", "shorter")
        raise InputError(
            f"ESPRIT needs fewer `components` than {limit}, {length}, and was given "
            f"{len(numbers)}. Give fewer, or decompose with a {other} window."
        )
    warn_of_empty(d, numbers, "components", "some of these roots mean nothing")

    roots = shift_roots(factors.orthonormal().shared.T, total=solver == "tls")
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
