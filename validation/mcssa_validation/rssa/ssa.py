"""Our SSA beside Rssa's. What is compared is chosen from Rssa's numbers alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import linalg, signal

import mcssa_framework as mc
from mcssa_validation.rssa import bridge, distances
from mcssa_validation.rssa.bridge import Arrays
from mcssa_validation.rssa.cases import Case

# Rounding turns a vector by about 1e-16 over its gap, both relative to the largest value. Nearer
# than this, values count as tied, and their vectors are compared as one subspace.
TIE = 1e-6
_SINGLY = 6  # So many leading blocks are reconstructed one by one; ESPRIT goes up to this rank.
_DENSE_WORK = 1e9  # Rows x columns x the lesser of them, up to which R does a full SVD.
_SOLVERS = ("ls", "tls")


def _plan(case: Case) -> tuple[int, bool, str]:
    """How many components to compute, whether that is all of them, and Rssa's solver."""
    window, count = case.settings["window"], case.settings["count"]
    toeplitz = case.settings["kind"] == "toeplitz"
    columns = window if toeplitz else len(case.x) - window + 1
    most = min(window, columns)
    # One more than asked for shows whether the last is tied with what follows.
    count = most if count is None else min(most, count + 1)
    if 2 * count > most or window * columns * most < _DENSE_WORK:
        return count, count == most, "svd"
    # For Toeplitz SSA "propack" picks eigenvalues by absolute value, as "svd" does.
    return count, False, "propack" if toeplitz else "nutrlan"


def reference(case: Case) -> Arrays:
    """Rssa's results, with the groups that they were computed for."""
    window = case.settings["window"]
    count, complete, method = _plan(case)
    s = bridge.call("ssa", case.x, window, case.settings["kind"], count, method)
    out = bridge.numbers("triples", s)
    if len(out["sigma"]) != count:
        raise bridge.RError(
            f"Rssa's solver found {len(out['sigma'])} of {count} components. Ask for fewer with "
            "`n_components` (--components)."
        )
    out["blocks"], solid = _blocks(case, out)
    out["solid"] = solid
    # Toeplitz SSA has L components, but Rssa groups only the first K of them.
    columns = len(case.x) - window + 1
    sound = out["blocks"][solid & ~out["blocks"][:, columns:].any(axis=1)]
    rest = [sound[_SINGLY:].any(axis=0)] if len(sound) > _SINGLY else []
    groups = [*sound[:_SINGLY], *rest]
    if len(groups) > 1:
        out["wcorr groups"] = np.array(groups)
        out |= bridge.numbers("wcor", s, groups)
    if complete:
        out |= bridge.numbers("trajectory", case.x, window)
        if count <= columns:
            groups.append(np.ones(count, dtype=bool))
    if groups:
        out["groups"] = np.array(groups)
        out |= bridge.numbers("reconstruct", s, groups)
    leading = sound.cumsum(axis=0).astype(bool)
    out["esprit groups"] = leading[leading.sum(axis=1) <= min(_SINGLY, window - 1)]
    for number, group in enumerate(out["esprit groups"]):
        for solver in _SOLVERS:
            out[f"roots {solver} {number}"] = bridge.numbers("esprit", s, group, solver)["roots"]
    return out


def _blocks(case: Case, triples: Arrays) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Blocks of tied components, as rows of a membership matrix, and which are determined.

    A block is not determined if it is zero, or may go on beyond the last component computed.
    """
    _, complete, method = _plan(case)
    sigma = triples["sigma"]
    # R's iterative solvers resolve sigma squared, not sigma.
    spectra = [sigma if method == "svd" else sigma**2]
    if case.settings["kind"] == "toeplitz":
        n, window = len(case.x), case.settings["window"]
        covariances = signal.correlate(case.x, case.x)[n - 1 :][:window] / (n - np.arange(window))
        spectra.append(np.linalg.norm(linalg.matmul_toeplitz(covariances, triples["U"]), axis=0))
    tied = [np.abs(values[:, None] - values) <= TIE * values.max() for values in spectra]
    blocks = distances.connected(np.any(tied, axis=0))
    # Small values are tied with zero, and through it with the null space.
    loose = spectra[0] <= TIE * spectra[0].max()
    if not complete:
        loose[spectra[-1].argmin()] = True
    return blocks, ~(blocks & loose).any(axis=1)


def differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    count, complete, method = _plan(case)
    d = mc.decompose(case.x, case.settings["window"], case.settings["kind"], count)
    sigma, u, v = (d[name].to_numpy() for name in ("sigma", "U", "V"))
    if complete:
        yield "trajectory matrix", distances.relative(u * sigma @ v.T, theirs["trajectory"])

    wider = "truncated Toeplitz sigma, V" if method == "propack" else ""
    pairs = np.array([sigma, theirs["sigma"]])
    if case.settings["kind"] == "toeplitz":
        # Within a block, sigma depends on the choice of vectors; its sum of squares does not.
        pairs = np.sqrt(pairs**2 @ theirs["blocks"][theirs["solid"] | complete].T)
    floor = theirs["sigma"][0] * (TIE if method == "svd" else TIE**0.5)
    for ours, value in (pairs if method == "svd" else np.maximum(pairs, floor)).T:
        yield wider or "singular values", distances.relative(ours, value, floor)

    for block in theirs["blocks"][theirs["solid"]]:
        yield "left vectors", distances.subspace(u[:, block], theirs["U"][:, block])
        # Toeplitz SSA's right vectors are not orthogonal, and may be too dependent to span.
        span = theirs["V"][:, block]
        if linalg.svdvals(span)[-1] > 0.01 and span.shape[1] <= len(span):
            yield wider or "right vectors", distances.subspace(v[:, block], span)
    if "groups" in theirs:
        parts = mc.reconstruct(d, _numbers(theirs["groups"])).to_numpy()
        for part, their_part in zip(parts, theirs["reconstruction"], strict=True):
            yield "reconstructions", distances.relative(part, their_part)
    if "wcorr" in theirs:
        matrix = mc.wcorr(d, _numbers(theirs["wcorr groups"])).to_numpy()
        yield "w-correlations", distances.relative(matrix, theirs["wcorr"])
    yield from _esprit_differences(d, theirs)


def _esprit_differences(d: xr.Dataset, theirs: Arrays) -> Iterator[tuple[str, float]]:
    for number, group in enumerate(_numbers(theirs["esprit groups"])):
        solver: Any
        for solver in _SOLVERS:
            table = theirs[f"roots {solver} {number}"]
            if np.isfinite(table).all():
                ours = mc.esprit(d, group, solver)
                root, frequency, multiple = distances.roots(
                    ours["modulus"].to_numpy(), ours["frequency"].to_numpy(), table
                )
                if multiple:
                    yield "ESPRIT multiple roots", max(root, frequency)
                else:
                    yield f"ESPRIT roots, {solver}", root
                    yield f"ESPRIT frequencies, {solver}", frequency


def _numbers(membership: NDArray[np.bool_]) -> list[list[int]]:
    return [np.flatnonzero(row).tolist() for row in membership]
