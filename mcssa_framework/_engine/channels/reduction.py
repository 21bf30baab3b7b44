"""From any number of channels to the few series that are tested.

A table holds one channel a row, with NaN in its gaps. It may be a Dask array whose chunks hold
whole rows, and is then never in memory at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, linalg

from mcssa_framework._base.errors import InputError, MCSSAWarning
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._components.protocols import Context
from mcssa_framework._numerics.factors import completed
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.running_means import running_mean_variances
from mcssa_framework._numerics.smooth_spectra import SmoothSpectra

_GAPS = 4  # The stream, after those of the stages.
_MOST_UNREDUCED, _USUAL_COMPONENTS = 20, 10
_USUAL_STEPS, _FEWEST_STEPS = 10, 5  # For each series that is tested.
_DEPENDENT = 1e-6  # A singular value, as a share of the largest.
_DETERMINED = 0.2  # The share of every pattern that must be observed, to know a time's components.


@dataclass(frozen=True)
class Reduced:
    values: FloatArray
    """The series to test, one a row, with NaN in their gaps."""
    used: BoolArray
    """By channel: whether it varies, and has enough values."""
    n_missing: int
    """In the channels that are used."""
    share: float | None = None
    """For principal components, their share of the variance."""


def regressors(prepare: Preparation) -> FloatArray:
    """The trend and the known cycles, one a row."""
    return np.concatenate(
        [prepare.polynomials(prepare.degree), *prepare.cycles(prepare.frequencies)]
    )


def alike_in_gaps(table: FloatArray) -> Iterator[tuple[IntArray, BoolArray]]:
    """The rows that share their gaps, and the times at which they have values."""
    observed = ~np.isnan(table)
    groups: dict[bytes, list[int]] = {}
    for row, key in enumerate(np.packbits(observed, axis=1)):
        groups.setdefault(key.tobytes(), []).append(row)
    for rows in groups.values():
        yield np.array(rows), observed[rows[0]]


def anomalies(table: FloatArray, design: FloatArray) -> FloatArray:
    """Each row less its fit of the rows of `design`, with its gaps interpolated."""
    rest, steps = np.zeros(table.shape), np.arange(table.shape[1])
    for rows, seen in alike_in_gaps(table):
        if seen.sum() <= len(design):
            continue
        values, terms = table[np.ix_(rows, seen)], design[:, seen]
        inverse = np.linalg.pinv(terms, rtol=1e-8)
        for _ in range(2):  # The second pass removes what rounding left of a large offset.
            values = values - values @ inverse @ terms
        rest[rows] = values if seen.all() else [np.interp(steps, steps[seen], v) for v in values]
    return rest


def _census(table: FloatArray, design: FloatArray) -> FloatArray:
    """By row: the number of values, and the size of its anomalies; 0 if none, NaN if infinite."""
    infinite = np.isinf(table).any(axis=1)
    table = np.where(infinite[:, None], 0, table)
    size = np.sqrt(np.mean(anomalies(table, design) ** 2, axis=1))
    low, high = np.fmin.reduce(table, axis=1), np.fmax.reduce(table, axis=1)
    varies = np.minimum(size, high - low) > 1e-13 * np.maximum(-low, high)
    return np.column_stack([np.sum(~np.isnan(table), 1), np.where(infinite, np.nan, size * varies)])


def by_rows(function: Callable[[FloatArray], FloatArray], table: Any, width: int) -> Any:
    """Apply `function` to a table's rows, lazily if the table is lazy. It gives `width` columns."""
    if isinstance(table, np.ndarray):
        return function(table)
    return table.map_blocks(function, chunks=(table.chunks[0], width), meta=np.empty((0, 0)))


def _listed(rows: Any, name: Callable[[int], str]) -> str:
    return "; ".join(map(name, rows[:3])) + f" and {len(rows) - 3:,} more" * (len(rows) > 3)


def _usable(
    count: FloatArray, size: FloatArray, context: Context, name: Callable[[int], str]
) -> BoolArray:
    if len(bad := np.flatnonzero(~np.isfinite(size))):
        raise InputError(
            f"There are infinite values in the channels {_listed(bad, name)}. Values must be "
            "finite; mark missing ones with NaN."
        )
    fewest = max(-(-context.n // 4), context.prepare.n_regressors + 6)
    reasons = {
        f"with fewer than {fewest} values in the {context.n} steps": (count > 0) & (count < fewest),
        "constant, apart from any trend and known cycles": (count >= fewest) & (size == 0),
    }
    left_out = [
        f"{reason}: {_listed(np.flatnonzero(rows), name)}"
        for reason, rows in reasons.items()
        if rows.any()
    ]
    used: BoolArray = (count >= fewest) & (size > 0)
    if not used.any():
        cause = f"They are {'. Or '.join(left_out)}" if left_out else "None has a value"
        raise InputError(f"No channel can be tested. {cause}. Check what was selected.")
    for text in left_out:
        context.warn(MCSSAWarning(f"Channels were left out as {text}."))
    return used


def require_room(n_pcs: int | None, context: Context) -> None:
    most = max((context.n - context.prepare.n_regressors) // _FEWEST_STEPS, 1)
    if n_pcs is not None and n_pcs > most:
        raise InputError(
            f"A record of {context.n} steps cannot carry n_pcs={n_pcs} series: their covariances "
            f"would be fitted to noise. Give at most {most} (--n-pcs), or leave it out."
        )


def reduce(
    table: Any,
    n_pcs: int | None,
    context: Context,
    name: Callable[[int], str] = str,
    weights: FloatArray | float = 1.0,
    *,
    standardise: bool = True,
) -> Reduced:
    """Few channels are tested as they are, and many through their principal components.

    For those, the channels are multiplied by `weights`, after any standardising.
    """
    require_room(n_pcs, context)
    design = regressors(context.prepare)
    count, size = np.asarray(by_rows(partial(_census, design=design), table, 2)).T
    used = _usable(count, size, context, name)
    rows, usual = np.flatnonzero(used), max(context.n // _USUAL_STEPS, 1)
    n_missing = int(np.sum(context.n - count[used]))
    if n_pcs is not None and n_pcs > len(rows):
        raise InputError(
            f"n_pcs is {n_pcs}, but there are only {len(rows)} channels to test. Give fewer "
            "(--n-pcs), or leave it out."
        )
    if len(rows) == n_pcs or (n_pcs is None and len(rows) <= min(_MOST_UNREDUCED, usual)):
        values = np.asarray(table[rows])
        kept = _independent(values, design)
        if len(spare := np.delete(rows, kept)):
            context.warn(
                MCSSAWarning(
                    "Some channels are copies or combinations of the others, so they add nothing "
                    f"to the test, and were left out of it: {_listed(spare, name)}."
                )
            )
        return Reduced(values[kept], used, n_missing)
    scale = (weights / np.where(used & standardise, size, size.max()))[rows]
    wanted = n_pcs or min(_USUAL_COMPONENTS, usual)
    values, share = _components(table[rows] * scale[:, None], wanted, design, context, n_missing)
    if n_pcs is not None and len(values) < n_pcs:
        context.warn(
            MCSSAWarning(
                f"The channels are combinations of only {len(values)} series, so that many "
                f"principal components were tested, and not n_pcs={n_pcs}."
            )
        )
    return Reduced(values, used, n_missing, share)


def _independent(values: FloatArray, design: FloatArray) -> list[int]:
    """The rows that are no combination of fuller or earlier ones."""
    shared = ~np.isnan(values).any(axis=0)
    enough = shared.sum() >= 2 * len(values) + len(design)
    rest = anomalies(values[:, shared], design[:, shared]) if enough else anomalies(values, design)
    rest /= np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-300)
    kept: list[int] = []
    for row in np.argsort(np.isnan(values).sum(axis=1), kind="stable").tolist():
        if not kept or linalg.svdvals(rest[[*kept, row]])[-1] > _DEPENDENT:
            kept.append(row)
    return sorted(kept)


def _cosine_terms(table: FloatArray, design: FloatArray) -> FloatArray:
    return np.asarray(fft.dct(anomalies(table, design), norm="ortho", overwrite_x=True))


def _components(
    table: Any, count: int, design: FloatArray, context: Context, n_missing: int
) -> tuple[FloatArray, float]:
    """The leading components, and their share of the variance.

    The patterns are those of the table after one common whitening in time. Those of red channels
    themselves would select the slowest waves of the noise, which then pass for cycles.
    """
    n, spectra = context.n, SmoothSpectra.of(context.n)
    terms = by_rows(partial(_cosine_terms, design=design), table, n)
    power = np.asarray((terms**2).sum(axis=0))
    gain = running_mean_variances(n, context.smoothed) if context.smoothed > 1 else np.ones(n)
    left = 1 - np.sum(fft.dct(linalg.orth(design.T).T, norm="ortho") ** 2, 0) if len(design) else 1
    bands = spectra.means(power / power.mean()) / spectra.means(gain * np.maximum(left, 0.05))
    level = spectra.fit_beside_peaks(bands[None] + 1e-26)[0] @ spectra.terms(np.arange(n) / (2 * n))
    patterns = _leading_patterns(terms / np.sqrt(np.exp(level) * gain), count)

    projected = np.asarray(patterns.T @ terms)
    share = float(np.sum(projected**2) / power.sum())
    if not n_missing:
        return fft.idct(projected, norm="ortho"), share
    # At each time, the patterns are fitted to the channels that have a value.
    seen, count = ~np.isnan(table), patterns.shape[1]
    rest = by_rows(partial(anomalies, design=design), table, n) * seen
    products = (patterns[:, :, None] * patterns[:, None]).reshape(len(patterns), -1)
    gram = np.asarray(seen.T @ products).reshape(n, count, count)
    known = np.linalg.eigvalsh(gram)[:, 0] > _DETERMINED
    if 2 * known.sum() < n:
        raise InputError(
            f"At {n - known.sum()} of the {n} steps too many channels are missing to know {count} "
            "principal components. Give a smaller n_pcs (--n-pcs), or select a fuller stretch."
        )
    values, sums = np.full((n, count), np.nan), np.asarray(rest.T @ patterns)
    values[known] = np.linalg.solve(gram[known], sums[known, :, None])[..., 0]
    return values.T, share


def _leading_patterns(table: Any, count: int) -> FloatArray:
    """The leading left singular vectors, as far as the table's rank goes."""
    if not isinstance(table, np.ndarray):
        import dask.array as da

        _, strength, right = da.linalg.svd(table)  # type: ignore[no-untyped-call]
        strength, right = da.compute(strength[:count], right[:count])  # type: ignore[attr-defined, no-untyped-call]
    else:
        wide = len(table) < table.shape[1]
        gram = table @ table.T if wide else table.T @ table
        squares, vectors = linalg.eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
        strength, right = np.sqrt(squares[::-1].clip(0)), vectors.T[::-1]
        right = right @ table if wide else right
    patterns = np.asarray(table @ right[strength > _DEPENDENT * strength[0]].T)
    signs = np.sign(patterns[np.abs(patterns).argmax(axis=0), np.arange(patterns.shape[1])])
    return np.asarray(patterns * signs / np.linalg.norm(patterns, axis=0))


def without_gaps(values: FloatArray, context: Context, streams: Streams) -> FloatArray:
    """The series to test, with noise drawn into their gaps."""
    if not (missing := np.isnan(values)).any():
        return values
    start = anomalies(values, regressors(context.prepare))
    return completed(start, missing, context.prepare, streams.generator(_GAPS))
