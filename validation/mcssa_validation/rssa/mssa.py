"""Our multichannel SSA beside Rssa's `kind = "mssa"`. The cases have no tied singular values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import mcssa_framework as mc
from mcssa_validation.rssa import bridge, distances
from mcssa_validation.rssa.bridge import Arrays
from mcssa_validation.rssa.cases import Case


def in_r(case: Case, count: int) -> Any:
    """Rssa's decomposition of the case, which may be one series or channels with time first."""
    window = case.settings["window"]
    if case.x.ndim == 1:
        kind = case.settings["kind"]
        # Toeplitz SSA numbers its components by sigma only among those that it computes.
        return bridge.call(
            "ssa", case.x, window, kind, window if kind == "toeplitz" else count, "svd"
        )
    return bridge.call("mssa", joined(case.x), np.isfinite(case.x).sum(axis=0), window, count)


def in_python(case: Case, count: int | None = None) -> xr.Dataset:
    kind, channels = case.settings.get("kind", "basic"), case.x.ndim > 1 or None
    return mc.decompose(case.x, case.settings["window"], kind, count, channels=channels)


def joined(values: Any) -> NDArray[np.float64]:
    """From (time, channel) to the channels one after the other, without their missing ends."""
    flat = np.asarray(values, dtype=float).T.ravel()
    return np.compress(~np.isnan(flat), flat)


def membership(groups: list[list[int]], count: int) -> NDArray[np.bool_]:
    return np.array([np.isin(np.arange(count), group) for group in groups])


def _groups(count: int) -> list[list[int]]:
    return [[0], [1], [2], list(range(3, count))]


def reference(case: Case) -> Arrays:
    count = case.settings["count"]
    s, groups = in_r(case, count), membership(_groups(count), count)
    out = bridge.numbers("triples", s) | bridge.numbers("reconstruct", s, groups)
    out |= bridge.numbers("wcor", s, groups)
    for solver in ("ls", "tls"):
        out[solver] = bridge.numbers("esprit", s, membership([[0, 1, 2]], count), solver)["roots"]
    return out


def differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    count = case.settings["count"]
    d, groups = in_python(case, count), _groups(count)
    for k in range(count):
        u, v = theirs["U"][:, [k]], theirs["V"][:, [k]]
        yield "MSSA singular values", distances.relative(d["sigma"].values[k], theirs["sigma"][k])
        yield "MSSA left vectors", distances.subspace(d["U"].values[:, [k]], u)
        yield "MSSA right vectors", distances.subspace(joined(d["V"][..., k].T)[:, None], v)
    for part, their_part in zip(mc.reconstruct(d, groups), theirs["reconstruction"], strict=True):
        yield "MSSA reconstructions", distances.relative(joined(part), their_part)
    yield "MSSA w-correlations", distances.relative(mc.wcorr(d, groups).values, theirs["wcorr"])
    solver: Any
    for solver in ("ls", "tls"):
        ours = mc.esprit(d, [0, 1, 2], solver)
        found = distances.roots(ours["modulus"].values, ours["frequency"].values, theirs[solver])
        yield "MSSA ESPRIT roots", max(found[:2])
    if np.isfinite(case.x).all():  # The same matrix, transposed.
        d = mc.decompose(case.x, d.sizes["start"], "space-time", count, channels=True)
        ours_product = d["U"].values.reshape(-1, count) @ d["pc"].values.T
        product = theirs["V"] * theirs["sigma"] @ theirs["U"].T
        yield "MSSA space-time EOFs, PCs", distances.relative(ours_product, product)
