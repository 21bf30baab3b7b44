"""For a record at uneven times: the sampling's own spectrum, and the record folded."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mcssa_framework._results.settings import recorded_span
from mcssa_framework._views.analysis import table
from mcssa_framework._views.periods import period_of
from mcssa_framework._views.style import DATA, MUTED, SIGNAL, axis_label, period_axis, plain

_MOST_FOLDS = 6
_COLUMNS = 3


def folded_rows(result: xr.Dataset) -> Any:
    """The steady ones that are no harmonics."""
    rows = table(result)
    return rows[(rows.width == 0) & (rows.harmonic_of < 0)].head(_MOST_FOLDS)


def size(result: xr.Dataset) -> tuple[float, float]:
    return 7.2, 2.3 * (1 - (-len(folded_rows(result)) // _COLUMNS))


def draw(result: xr.Dataset, figure: Figure) -> None:
    rows, unit = folded_rows(result), result.attrs["time_unit"]
    columns = min(max(len(rows), 1), _COLUMNS)
    grid = figure.add_gridspec(1 - (-len(rows) // columns), columns)
    top = figure.add_subplot(grid[0, :])
    within = result.sampling_spectrum[result.ordinate_period <= recorded_span(result.attrs)]
    top.plot(within.ordinate_period, within, color=DATA, lw=0.7)
    period_axis(top)
    top.set(xlabel=plain(f"Period ({unit})"), ylabel="Power of the sampling", ylim=(0, 1))
    noise = (result.residual - result.background - result.slow_variation).values
    for k, row in enumerate(rows.itertuples()):
        ax = figure.add_subplot(grid[1 + k // columns, k % columns])
        own = (result.oscillation == row.oscillation) | (result.harmonic_of == row.oscillation)
        wave = result.component.values[own.values].sum(axis=0)
        turns = (result.elapsed.values * row.frequency + row.phase / (2 * np.pi)) % 1
        order = np.argsort(turns)
        ax.plot(turns, noise + wave, ".", color=MUTED, ms=3)
        ax.plot(turns[order], wave[order], color=SIGNAL)
        ax.set(xlabel=plain(f"Cycles of {period_of(row, result.attrs)}"), xlim=(0, 1))
        ax.set_ylabel(axis_label("Anomaly", result.signal.attrs) if k % columns == 0 else "")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
