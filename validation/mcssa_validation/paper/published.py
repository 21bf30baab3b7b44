"""What the paper reports, and the settings that it reports them for.

N. Golyandina, "Detection of signals by Monte Carlo singular spectrum analysis: multiple testing",
Statistics and Its Interface 16(1), 2023, 147-157.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import mcssa_framework as mc
from mcssa_framework.api import FloatArray

PHI, DELTA = 0.7, 1.0
TRUE_NOISE = f"ar1:phi={PHI:g},delta={DELTA:g}"
ALPHA = 0.2
N_SURROGATES = 1000
LENGTH, WINDOW = 100, 10
"""Stated for the figure of type I errors; assumed for Table 2 and for the figure of power."""


@dataclass(frozen=True)
class Row:
    table: int
    code: str
    n_surrogates: int
    alpha: float
    quantity: str
    rate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class PublishedTable:
    n: int
    window: int
    n_runs: int
    note: str = ""


ERROR, POWER = "type I error", "power"
TABLES = {
    1: PublishedTable(200, 200, 10_000),
    2: PublishedTable(
        LENGTH,
        WINDOW,
        1000,
        "The paper does not state N and L for this table. We assume those of the study before it.",
    ),
}
ROWS = (
    Row(1, "MT1", 100, ALPHA, ERROR, 0.466, 0.456, 0.476),
    Row(1, "BT1", 100, ALPHA, ERROR, 0.864, 0.857, 0.870),
    Row(1, "MT1", 500, ALPHA, ERROR, 0.250, 0.241, 0.258),
    Row(1, "BT1", 500, ALPHA, ERROR, 0.326, 0.316, 0.335),
    Row(1, "MT1", 1000, ALPHA, ERROR, 0.219, 0.211, 0.227),
    Row(1, "BT1", 1000, ALPHA, ERROR, 0.212, 0.204, 0.221),
    Row(2, "MT1", N_SURROGATES, ALPHA, ERROR, 0.200, 0.176, 0.226),
    Row(2, "MT1est", N_SURROGATES, ALPHA, ERROR, 0.069, 0.054, 0.086),
    Row(2, "MT1est", N_SURROGATES, 0.35, ERROR, 0.208, 0.183, 0.234),
    Row(2, "MT1", N_SURROGATES, ALPHA, POWER, 0.800, 0.774, 0.824),
    Row(2, "MT1est", N_SURROGATES, ALPHA, POWER, 0.575, 0.544, 0.606),
    Row(2, "MT1est", N_SURROGATES, 0.35, POWER, 0.731, 0.702, 0.758),
)
TABLE_2_SIGNAL = {"frequency": 0.1, "amplitude": 1.0}


def options(code: str, **changes: Any) -> dict[str, Any]:
    """The options of `detect` for one of the paper's tests, in the paper's setting."""
    known = {} if code.endswith("est") else {"phi": PHI, "delta": DELTA}
    return mc.paper(code, **known) | {"alpha": ALPHA, "n_surrogates": N_SURROGATES} | changes


def sinusoid(n: int, frequency: float, amplitude: float) -> FloatArray:
    """The paper's signal, whose time counts from 1."""
    signal: FloatArray = amplitude * np.sin(2 * np.pi * frequency * np.arange(1, n + 1))
    return signal
