"""The paper's seven figures, in its order."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mcssa_framework as mc
from mcssa_framework.api import FloatArray
from mcssa_validation.paper import published

_BAND = (0.1, 0.3)
_EXAMPLE_LENGTH, _EXAMPLE_WINDOW = 1000, 40
_WEIGHTS = [*np.arange(6.25, 8.1, 0.25), *range(8, 0, -1)]  # For the 16 vectors in the band.


@dataclass(frozen=True)
class Effort:
    n_runs: int
    windows: tuple[int, ...]
    frequencies: tuple[float, ...]


FULL = Effort(300, (5, 10, 20, 35, 50), (0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.3, 0.4))
QUICK = Effort(3, (5, 10), (0.05, 0.2))


def example_series(seed: int) -> FloatArray:
    """The paper's example: amplitude 0.4 at frequency 0.2, in red noise."""
    x = published.DELTA * np.random.default_rng(seed).standard_normal(_EXAMPLE_LENGTH)
    x[0] /= np.sqrt(1 - published.PHI**2)
    for i in range(1, len(x)):
        x[i] += published.PHI * x[i - 1]
    return x + published.sinusoid(len(x), 0.2, 0.4)


def _panels(count: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6 * count, 4.4))
    # Fixed margins: an automatic layout would draw each figure twice.
    margins = {"left": 0.12 / count, "right": 0.98, "bottom": 0.12, "top": 0.92, "wspace": 0.16}
    axes = figure.subplots(1, count, squeeze=False, gridspec_kw=margins)[0]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _interval_figures(seed: int) -> Iterator[tuple[str, Figure]]:
    x = example_series(seed)

    def test(code: str, **changes: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=mc.LevelWarning):
            return mc.detect(x, _EXAMPLE_WINDOW, rng=seed, **published.options(code, **changes))

    def pair(*panels: tuple[str, Any], right: str = "frequency", log: bool = True) -> Figure:
        figure, axes = _panels(2)
        for ax, (title, result), against in zip(axes, panels, ("frequency", right), strict=True):
            result.mcssa.plot(ax, x=against, log=log)
            ax.set_title(title, loc="left")  # In place of the plot's own.
        limits = [ax.get_ylim() for ax in axes]
        for ax in axes:  # The paper compares the heights of the bounds across the two panels.
            ax.set_ylim(np.min(limits), np.max(limits))
        return figure

    empirical, banded = test("ME2"), test("MT2", band=_BAND)
    weights = np.zeros(_EXAMPLE_WINDOW)
    weights[banded["tested"].values] = _WEIGHTS
    aimed = test("MT2", basis="theoretical:frequency=0.2,strength=1")
    equal = test("MT2", band=_BAND, weights="equal-width")
    yield (
        "1-empirical",
        pair(("ME2, by frequency", empirical), ("ME2, by size", empirical), right="size"),
    )
    yield "2-single", pair(("ST2, no correction", test("ST2")), ("BT2, Bonferroni", test("BT2")))
    yield "3-multiple", pair(("MT2", test("MT2")), ("MT2, aimed at frequency 0.2", aimed))
    yield (
        "4-band",
        pair(("MT2 from 0.1 to 0.3", banded), ("MT1 from 0.1 to 0.3", test("MT1", band=_BAND))),
    )
    # Only the band, and on a linear scale, where equal widths look equal.
    inside = banded["tested"].values
    panels = ("MT2, equal widths", equal), ("MT2, weighted to 0.2", test("MT2", weights=weights))
    yield "5-weights", pair(*((title, one.isel(vector=inside)) for title, one in panels), log=False)


def _type_i_error(effort: Effort, run: dict[str, Any]) -> Figure:
    figure, axes = _panels(2)
    windows = np.array(effort.windows)
    for ax, rule, title in zip(axes, "MB", ("Multiple test", "Bonferroni test"), strict=True):
        for code in (f"{rule}T1", f"{rule}E1", f"{rule}T1est"):
            tests = {str(window): {"window": window} for window in effort.windows}
            # That the empirical basis is liberal is what this figure shows.
            with warnings.catch_warnings(action="ignore", category=mc.LevelWarning):
                study = mc.study.compare(
                    published.LENGTH, tests=tests, **run, **published.options(code)
                )
            (line,) = ax.plot(windows, study["type_i_error"], "o-", markersize=4, label=code)
            bounds = study["type_i_error_lower"], study["type_i_error_upper"]
            ax.fill_between(windows, *bounds, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.axhline(published.ALPHA, color="grey", linewidth=0.8, linestyle="--")
        ax.set(
            xlabel="Window L", ylabel=f"Type I error at alpha = {published.ALPHA:g}", ylim=(0, 1)
        )
        ax.set_title(f"{title}, N = {published.LENGTH}, {effort.n_runs} runs")
        ax.legend(frameon=False, fontsize="small")
    return figure


def _power(effort: Effort, run: dict[str, Any]) -> Figure:
    figure, (ax,) = _panels(1)
    tests = {
        "MT1": published.options("MT1"),
        "MT1est": published.options("MT1est"),
        "MT2est": published.options("MT2est"),
        "MT1est from 0.1 to 0.3": published.options("MT1est", band=_BAND),
    }
    for label, test in tests.items():
        mc.study.power_curve(
            published.LENGTH,
            published.WINDOW,
            frequency=effort.frequencies,
            amplitude=1,
            phase=0,
            **run,
            **test,
        ).mcssa.plot(ax, label=label)
    ax.set_title(f"A = 1, N = {published.LENGTH}, L = {published.WINDOW}, {effort.n_runs} runs")
    return figure


def draw(
    effort: Effort, *, workers: Any = None, progress: bool | None = None, rng: int = 0
) -> Iterator[tuple[str, Figure]]:
    """Yield each figure with its name, as it is finished."""
    yield from _interval_figures(rng)
    run = {
        "true_noise": published.TRUE_NOISE,
        "n_runs": effort.n_runs,
        "workers": workers,
        "progress": progress,
        "rng": rng,
    }
    yield "6-type-i-error", _type_i_error(effort, run)
    yield "7-power", _power(effort, run)
