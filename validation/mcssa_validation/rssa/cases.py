"""The built-in cases, and the cases made from a user's series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import mcssa_framework as mc

BASES = ("theoretical", "theoretical:frequency=0.1", "sine", "empirical", "toeplitz")
_LONG_BASIS = 114  # Long enough for our iterative route, and short enough for an SVD a vector in R.
_ALL_COMPONENTS = 250_000  # Up to so many entries in a user's trajectory matrix, compare them all.


@dataclass(frozen=True)
class Case:
    """A series, and the settings that its family of checks needs."""

    family: str
    name: str
    x: NDArray[np.float64]
    settings: dict[str, Any]


def ssa_case(name: str, x: Any, window: int, kind: str, count: int | None = None) -> Case:
    """`count` is the number of leading components to compare, or None for all."""
    settings = {"window": window, "kind": kind, "count": count}
    return Case("ssa", f"{name}, {kind}", np.asarray(x, dtype=float), settings)


def _basis_cases(x: NDArray[np.float64], window: int, bases: Sequence[str] = BASES) -> list[Case]:
    return [
        Case("basis", f"{basis} basis, L = {window}", x, {"window": window, "basis": basis})
        for basis in bases
    ]


def of_series(x: Any, window: int | None, kind: str | None, count: int | None) -> list[Case]:
    """The checks that apply to a user's series. `decompose` reads it and checks the arguments."""
    kinds: Any = ["basic", "toeplitz"] if kind is None else [kind]
    d = mc.decompose(x, window, kinds[0], 1 if count is None else count)
    values, window = d["series"].to_numpy(), d.sizes["lag"]
    if not values.any():
        raise mc.InputError("`x` is zero throughout, so there is nothing to compare.")
    if count is None and window * max(window, d.sizes["start"]) > _ALL_COMPONENTS:
        count = 20
    found = [ssa_case("your series", values, window, each, count) for each in kinds]
    if len(values) >= 8 and np.ptp(values) > 0:  # What `detect` needs.
        found.append(Case("ar1", "AR(1), your series less its mean", values - values.mean(), {}))
        if window >= 5:  # Below this, Rssa cannot find two roots in a vector.
            found += _basis_cases(values, min(window, _LONG_BASIS))
    return found


def built_in() -> list[Case]:
    from statsmodels.datasets import elnino, sunspots  # Both are in the public domain.

    rng = np.random.default_rng(2023)

    def red(n: int, phi: float = 0.7) -> NDArray[np.float64]:
        return np.asarray(lfilter([1], [1, -phi], rng.standard_normal(n + 200))[200:])

    def wave(n: int, period: float, phase: float = 0.3) -> NDArray[np.float64]:
        return np.cos(2 * np.pi * np.arange(n) / period + phase)

    spots = sunspots.load().data["SUNACTIVITY"].to_numpy(dtype=float)
    sea = elnino.load().data.drop(columns="YEAR").to_numpy(dtype=float).ravel()
    t = np.arange(60)
    both_kinds = {
        "noisy sinusoid, L < K, even N": (3 * wave(80, 9.3) + red(80), 24),
        "noisy sinusoid, L = K, odd N": (3 * wave(59, 7.7) + red(59), 30),
        "noisy sinusoid, L > K": (3 * wave(61, 6.1) + red(61), 45),
        "L = 2": (red(30), 2),
        "L = 3": (red(31), 3),
        "K = 2": (red(20), 19),
        "pure sinusoid, tied values": (wave(47, 12), 24),
        "pure sinusoid": (wave(50, 7.3), 20),
        "Nyquist and noise": ((-1.0) ** t + 0.3 * red(60, 0), 21),
        "white noise": (red(64, 0), 20),
        "sunspots": (spots - spots.mean(), 33),
    }
    basic = {
        "damped sinusoid": (0.96**t * wave(60, 8.4), 25),
        "close sinusoids": (wave(100, 10) + 0.8 * wave(100, 10.4, 1), 40),
        "linear trend": (2 + 0.1 * t, 20),
        "exponential trend and cycle": (np.exp(0.03 * t) + wave(60, 12), 24),
        "quadratic trend and noise": (0.01 * t**2 + red(60), 20),
        "Nyquist": (2 * (-1.0) ** t + wave(60, 5), 20),
        "values near 1e-9": (1e-9 * (wave(60, 9) + 0.2 * red(60)), 20),
    }
    cases = [ssa_case(name, x, L, "basic") for name, (x, L) in (both_kinds | basic).items()]
    cases += [ssa_case(name, x, L, "toeplitz") for name, (x, L) in both_kinds.items()]
    long = 2 * wave(2100, 50) + wave(2100, 7.3) + red(2100)
    cases += [
        ssa_case("Niño 1+2 temperature", sea, 120, "basic", 8),
        ssa_case("long series, truncated", long, 1000, "basic", 6),
        ssa_case("long series, truncated", long[:1600], 1000, "toeplitz", 4),
    ]
    for window in (5, 20, 41):
        cases += _basis_cases(red(4 * window + 20), window)
    cases += _basis_cases(red(500), _LONG_BASIS, ["theoretical", "empirical"])
    cases += [
        Case("ar1", f"AR(1), phi = {phi}, N = {n}", red(n, phi), {})
        for phi, n in ((0.7, 100), (0.0, 51), (-0.6, 200), (0.97, 400), (0.5, 20))
    ]
    cases.append(Case("ar1", "AR(1), sunspots", spots - spots.mean(), {}))
    for size, alpha in ((100, 0.2), (199, 0.05)):
        rows = red(12 * (size + 1)).reshape(-1, 12)
        cases.append(Case("quantile", f"G = {size}, alpha = {alpha}", rows, {"alpha": alpha}))
    return cases
