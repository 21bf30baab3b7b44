"""The figures of an analysis: its answer, and the checks of its noise."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import is_uneven, recorded_span
from mcssa_framework._views import extraction_figure, format_1, strength_figure
from mcssa_framework._views.analysis import table, whole
from mcssa_framework._views.doubts import misfits
from mcssa_framework._views.joint import overview
from mcssa_framework._views.named import is_named
from mcssa_framework._views.periods import period_of
from mcssa_framework._views.style import (
    DATA,
    INTERVAL,
    LEGEND_ABOVE,
    MUTED,
    NULL,
    SIGNAL,
    axes_pair,
    axis_label,
    label_time,
    period_axis,
    plain,
    time_axis,
)
from mcssa_framework._views.words import listed, own_name

SIZE = (7.2, 6.4)
_MOST_LABELS = 4
_DOMINANT = 3.0  # The trend's deviation over that of the rest.
_VISIBLE = 1.1  # The model's spectrum over the noise's.
_DEEPEST = 1e-12  # The zeros of a filter are cut off there.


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

    Of several channels the clearest is drawn. `show="strength"` gives the amplitudes through time,
    in a new figure or the one that `ax` is. Any other `show` gives the figures of `extract`.
    """
    result = whole(result, "plot()")
    if show == "strength":
        import matplotlib.pyplot as plt

        result = overview(result)
        figure = ax or plt.figure(figsize=strength_figure.size(result), layout="constrained")
        return strength_figure.draw(result, figure, color)
    if show is not None:
        return extraction_figure.plot(result, ax, color=color, show=show, oscillation=oscillation)
    result = overview(result)
    top, bottom = axes_pair(ax, SIZE)
    _record(top, result, color or SIGNAL, plain(label))
    _spectrum(bottom, result, color or SIGNAL, plain(label))
    for panel, letter in ((top, "a"), (bottom, "b")):
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_title(f"({letter})", loc="right", fontsize="medium", fontweight="bold")
    return np.array([top, bottom])


def _record(ax: Axes, result: xr.Dataset, colour: Any, label: str) -> None:
    """A trend that would hide the rest gets an axis of its own."""
    time, time_label = time_axis(result["time"])
    series = (result.signal + result.residual - result.seasons).values
    trend = (result.trend + result.slow_variation).values
    seen = np.flatnonzero(np.isfinite(trend))
    dots: dict[str, Any] = {"ls": "", "marker": ".", "ms": 3} if is_uneven(result.attrs) else {}
    trend = np.interp(np.arange(len(trend)), seen, trend[seen])  # It runs on through the gaps.
    apart = trend.std() > _DOMINANT * np.nanstd(series - trend)
    removed = ["trend"] if apart else []
    removed += ["known cycles"] if result.sizes["cycle"] else []
    base = 0 * trend if apart else trend
    label += f" minus {listed(removed)}" if removed else ""
    lines = ax.plot(time, series - trend + base, color=MUTED, lw=0.7, label=label, **dots)
    if result.confirmed.any():
        signal = result.component.isel(oscillation=result.confirmed.values).sum("oscillation")
        lines += ax.plot(
            time, base + signal, color=colour, lw=1, label="Confirmed oscillations", **dots
        )
    name = ", ".join(filter(None, [own_name(result.attrs), result.attrs.get("shown_channel")]))
    ax.set_ylabel(axis_label(name, result.signal.attrs))
    words = "Trend and slow variation" if result.slow_variation.fillna(0).any() else "Trend"
    beside = ax.twinx() if apart else ax
    if apart:
        beside.set_ylabel(axis_label(words, result.signal.attrs))
        beside.spines["top"].set_visible(False)
    lines += beside.plot(time, trend, color=DATA, lw=1.2, label="Trend (right)" if apart else words)
    label_time(ax, time, time_label)
    ax.legend(handles=lines, **LEGEND_ABOVE)


def _model_spectra(ax: Axes, result: xr.Dataset, colour: Any, label: str) -> FloatArray:
    """Draws the periodogram and the model. Returns the periods."""
    period, data = result.ordinate_period.values, result.periodogram.values
    noise, model = result.noise_spectrum.values, result.model_spectrum.values
    ax.plot(period, data, color=MUTED, lw=0.6, label=label)
    if "periodogram_lower" in result:
        spread = result.periodogram_lower, result.periodogram_upper
        ax.fill_between(period, *spread, color=MUTED, alpha=0.3, lw=0, label="90% of the ages")
    if (raised := model > _VISIBLE * noise).any():
        shown = np.where(np.convolve(raised, np.ones(3), "same"), model, np.nan)
        ax.plot(period, shown, color=colour, lw=1.2, label="Fitted peaks", zorder=3)
    ax.plot(period, noise, color=NULL, lw=1.5, label="Noise without a peak", zorder=4)
    ax.set_yscale("log")
    within = period <= recorded_span(result.attrs)
    lowest = max(noise[within].min(), _DEEPEST * noise[within].max())
    ax.set_ylim(lowest / 30, 3 * max(data[within].max(), model[within].max()))
    units = result.attrs["series_units"]
    if result.attrs.get("n_series", 1) > 1:
        ax.set_ylabel("Power over the noise's")
    else:
        ax.set_ylabel(plain(f"Power [({units})²]" if units else "Power"))
    return np.asarray(period)


def _ssa_spectra(ax: Axes, result: xr.Dataset, label: str) -> FloatArray:
    """The same for format version 1, which has the SSA spectrum alone."""
    period, level = result.vector_period.values, f"{100 * (1 - result.attrs['alpha']):g}%"
    ax.plot(period, result.spectrum, color=DATA, lw=0.9, label=label, zorder=3)
    mean, bound = result.smooth_spectrum, result.smooth_bound
    ax.fill_between(period, mean, bound, color=INTERVAL, alpha=0.6, lw=0)
    ax.plot(period, mean, color=NULL, lw=1.3, label=f"Smooth noise, to its {level} bound")
    ax.set(yscale="log", ylabel="Largest root" if is_joint(result.attrs) else "Variance")
    return np.asarray(period)


def _spectrum(ax: Axes, result: xr.Dataset, colour: Any, label: str) -> None:
    if format_1.applies(result.attrs):
        period = _ssa_spectra(ax, result, label)
    else:
        period = _model_spectra(ax, result, colour, label)
    longest = min(period.max(), recorded_span(result.attrs))
    rows, doubt = table(result), "not found" if is_named(result.attrs) else "unconfirmed"
    labelled: Any = rows[rows.harmonic_of < 0].head(_MOST_LABELS)
    for rank, row in enumerate(labelled.itertuples()):
        shade = colour if row.confirmed else MUTED
        ax.axvspan(row.period_lower, row.period_upper, color=shade, alpha=0.15, lw=0)
        ax.axvline(row.period, color=shade, lw=0.5, ls=":")
        leftwards = row.period > np.sqrt(period.min() * longest)
        words = plain(period_of(row, result.attrs))
        ax.annotate(
            words if row.confirmed else f"{words}, {doubt}",
            (row.period, 0.03 + 0.07 * rank),
            xycoords=ax.get_xaxis_transform(),
            xytext=(-4 if leftwards else 4, 0),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            color=colour if row.confirmed else DATA,
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=5,
        )
    if misfits(result):
        note = "The noise model does not fit well"
        ax.text(0.01, 0.97, note, va="top", fontsize="small", transform=ax.transAxes)
    period_axis(ax)
    ax.set_xlim(period.min() / 1.03, 1.05 * max([longest, *labelled.period]))
    ax.set_xlabel(plain(f"Period ({result.attrs['time_unit']})"))
    ax.legend(**LEGEND_ABOVE)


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
