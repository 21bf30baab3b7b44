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
    return cases + _application_cases(wave, red, spots, sea)


def _application_cases(wave: Any, red: Any, spots: Any, sea: Any) -> list[Case]:
    """Channels, forecasts, gaps and groups."""
    t = np.arange(90)
    one = 4 + 0.03 * t + 2 * wave(90, 11.3) + wave(90, 4.7) + 0.3 * red(90)
    three = np.transpose([(2 + k) * wave(70, 9.1, k) + k + 0.4 * red(70) for k in range(3)])
    ragged = three.copy()
    ragged[58:, 0] = ragged[:9, 2] = np.nan
    long = np.transpose([2 * wave(700, 31, k) + wave(700, 7.3, -k) + red(700) for k in range(2)])
    channels = {
        "three channels, L < K": (three, 18, 8),
        "three channels, L > 3 K": (three, 64, 8),
        "channels of unequal lengths": (ragged, 25, 8),
        "Niño 1+2 temperature in four months": (sea.reshape(-1, 12)[:, ::3], 20, 8),
        "two long channels, truncated": (long, 350, 4),
    }
    cases = [
        Case("mssa", f"MSSA, {name}", x, {"window": window, "count": count})
        for name, (x, window, count) in channels.items()
    ]
    forecasts = {
        "trend and two cycles": (one, 30, "basic", [[0], [1, 2], [0, 1, 2, 3, 4, 5]]),
        "L > K": (one, 70, "basic", [[0, 1, 2]]),
        "L = 2": (one, 2, "basic", [[0]]),
        "growing sinusoid": (1.02**t * wave(90, 8.4), 40, "basic", [[0, 1]]),
        "linear trend": (2 + 0.1 * t, 20, "basic", [[0, 1]]),
        "sunspots": (spots - spots.mean(), 33, "toeplitz", [[0, 1], [0, 1, 2, 3, 4]]),
        "Niño 1+2 temperature": (sea, 120, "basic", [[0, 1, 2, 3, 4, 5]]),
        "three channels": (three, 24, "basic", [[0, 1, 2], [0, 1]]),
        "channels of unequal lengths": (ragged, 25, "basic", [[0, 1, 2]]),
    }
    for name, (x, window, kind, groups) in forecasts.items():
        settings = {"window": window, "kind": kind, "groups": groups, "steps": 40}
        cases.append(Case("forecast", f"forecast, {name}", x, settings))
    gappy = {
        "one long gap": (one, np.r_[40:49], 30, 5),
        "scattered gaps and both ends": (one, np.r_[0, 1, 9:50:5, 89], 24, 5),
        "pure sinusoid": (wave(90, 12), np.r_[30:40], 36, 2),
        "Niño 1+2 temperature": (sea[:240], np.r_[50:60, 130:139], 48, 3),
    }
    for name, (x, gaps, window, count) in gappy.items():
        x = np.where(np.isin(np.arange(len(x)), gaps), np.nan, x)
        cases.append(Case("filling", f"gaps, {name}", x, {"window": window, "count": count}))
    mixed = {
        "trend and two cycles": (one, 30, "basic"),
        "odd N": (one[:77] + 0.5 * (-1.0) ** t[:77], 26, "basic"),
        "sunspots": (spots[:300] - spots.mean(), 33, "toeplitz"),
        "three channels": (three, 24, "basic"),
    }
    for name, (x, window, kind) in mixed.items():
        settings = {"window": window, "kind": kind, "count": 20}
        cases.append(Case("grouping", f"groups, {name}", x, settings))
    return cases
