"""The figures of an analysis: its answer, and the checks of its noise."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from mcssa_framework._base.errors import InputError
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._results.joint import is_joint
from mcssa_framework._views import extraction_figure
from mcssa_framework._views.analysis import table, whole
from mcssa_framework._views.doubts import misfits
from mcssa_framework._views.joint import overview
from mcssa_framework._views.style import (
    DATA,
    INTERVAL,
    MUTED,
    NULL,
    SIGNAL,
    axis_label,
    label_time,
    period_axis,
    plain,
    time_axis,
)
from mcssa_framework._views.words import own_name, period_of

SIZE = (7.2, 6.4)
_RED = "#CC79A7"
_MOST_LABELS = 3
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "loc": (0, 1),
    "ncols": 4,
    "columnspacing": 1.2,
}


def plot(
    result: xr.Dataset,
    ax: Any = None,
    *,
    color: Any = None,
    label: str = "Record",
    show: str | None = None,
    oscillation: int = 0,
) -> Any:
    """The record with its trend and oscillations, above its spectrum. `ax` is a pair of axes.

    Of several channels the clearest is drawn, and `show` gives the figures of `extract`.
    """
    result = whole(result, "plot()")
    if show is not None:
        return extraction_figure.plot(result, ax, color=color, show=show, oscillation=oscillation)
    result = overview(result)
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(2, figsize=SIZE, layout="constrained")
    elif np.size(ax) != 2:
        raise InputError("This figure has two panels. Give ax a pair of axes, or leave it out.")
    top, bottom = np.ravel(ax)
    _record(top, result, color or SIGNAL, plain(label))
    _spectrum(bottom, result, color or SIGNAL, plain(label))
    for panel, letter in ((top, "a"), (bottom, "b")):
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_title(f"({letter})", loc="right", fontsize="medium", fontweight="bold")
    return np.array([top, bottom])


def _record(ax: Axes, result: xr.Dataset, colour: Any, label: str) -> None:
    time, time_label = time_axis(result["time"])
    series, seasonal = result.signal + result.residual, bool(result.sizes["cycle"])
    ax.plot(
        time,
        series - result.seasons,
        color=MUTED,
        lw=0.7,
        label=label + " minus known cycles" * seasonal,
    )
    trend = (result.trend + result.slow_variation).values
    seen = np.flatnonzero(np.isfinite(trend))
    trend = np.interp(np.arange(len(trend)), seen, trend[seen])  # It runs on through the gaps.
    if result.confirmed.any():
        signal = result.component.isel(oscillation=result.confirmed.values).sum("oscillation")
        ax.plot(time, trend + signal, color=colour, lw=1, label="With confirmed oscillations")
    slow = bool(result.slow_variation.fillna(0).any())
    ax.plot(time, trend, color=DATA, lw=1.2, label="Trend" + " and slow variation" * slow)
    label_time(ax, time, time_label)
    name = ", ".join(filter(None, [own_name(result.attrs), result.attrs.get("shown_channel")]))
    ax.set_ylabel(axis_label(name, result.signal.attrs))
    ax.legend(**_LEGEND)


def _spectrum(ax: Axes, result: xr.Dataset, colour: Any, label: str) -> None:
    period, spectrum = result.vector_period.values, result.spectrum.values
    level = f"{100 * (1 - result.attrs['alpha']):g}%"
    ax.plot(
        period,
        spectrum,
        color=DATA,
        lw=0.9,
        marker=".",
        ms=3 * (len(period) < 150),
        label=label,
        zorder=3,
    )
    ax.fill_between(
        period, result.smooth_spectrum, result.smooth_bound, color=INTERVAL, alpha=0.6, lw=0
    )
    ax.plot(
        period,
        result.smooth_spectrum,
        color=NULL,
        lw=1.3,
        label=f"Smooth noise, to its {level} bound",
    )
    if not is_joint(result.attrs):  # Channels are whitened, by each null in its own way.
        ax.plot(period, result.red_spectrum, color=_RED, lw=1.1, label="Red noise")
        ax.plot(period, result.red_bound, color=_RED, lw=0.9, ls="--", label="Its bound")
    ax.set_yscale("log")
    rows = table(result)
    labelled: Any = rows[rows.harmonic_of < 0].head(_MOST_LABELS)
    for rank, row in enumerate(labelled.itertuples()):
        middle = row.period
        ax.axvspan(
            row.period_lower,
            row.period_upper,
            color=colour if row.confirmed else MUTED,
            alpha=0.2,
            lw=0,
        )
        ax.axvline(middle, color=colour if row.confirmed else MUTED, lw=0.7)
        leftwards = middle > np.sqrt(period.min() * period.max())
        ax.annotate(
            plain(period_of(row, result.attrs["time_unit"]))
            + ", unconfirmed" * (not row.confirmed),
            (middle, 0.03 + 0.07 * rank),
            xycoords=ax.get_xaxis_transform(),
            xytext=(-4 if leftwards else 4, 0),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            color=colour if row.confirmed else DATA,
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )
    if misfits(result):
        note = "The smooth noise does not fit well"
        ax.text(0.01, 0.97, note, va="top", fontsize="small", transform=ax.transAxes)
    period_axis(ax)
    # The first vector of very red noise has a period far beyond the record's length.
    longest = min(period.max(), result.attrs["n_steps"] * result.attrs["time_step"])
    ax.set_xlim(period.min() / 1.03, 1.05 * max([longest, *labelled.period]))
    units = result.attrs["series_units"]
    ax.set(
        xlabel=plain(f"Period ({result.attrs['time_unit']})"),
        ylabel="Largest root"
        if is_joint(result.attrs)
        else plain("Variance" + f" [({units})²]" * bool(units)),
    )
    ax.legend(**_LEGEND)


def draw_checks(result: xr.Dataset, figure: Figure) -> None:
    """The whitened noise over time, its autocorrelation, and its quantiles."""
    panels = figure.subplot_mosaic("aa;bc")
    white, (time, time_label) = result.whitened.values, time_axis(result["time"])
    white = np.atleast_2d(white)[0]  # Of channels, their first factor.
    observed = np.isfinite(white)
    white = white / max(np.nanstd(white), 1e-300)
    panels["a"].plot(time, white, color=DATA, lw=0.5)
    panels["a"].set_ylabel("Whitened noise")
    label_time(panels["a"], time, time_label)

    sums = lag_products(np.nan_to_num(white)[None], min(len(white) // 4, 40) + 1)[0]
    reach = 1.96 / np.sqrt(observed.sum())
    panels["b"].axhspan(-reach, reach, color=INTERVAL, lw=0)
    panels["b"].vlines(np.arange(1, len(sums)), 0, sums[1:] / max(sums[0], 1e-300), color=DATA)
    panels["b"].set(xlabel="Lag (steps)", ylabel="Autocorrelation")

    normal = special.ndtri((np.arange(observed.sum()) + 0.5) / observed.sum())
    panels["c"].plot(normal[[0, -1]], normal[[0, -1]], color=NULL, lw=1)
    panels["c"].plot(normal, np.sort(white[observed]), ".", color=DATA, ms=2)
    panels["c"].set(xlabel="Normal quantile", ylabel="Observed quantile")
    for panel in panels.values():
        panel.spines[["top", "right"]].set_visible(False)
