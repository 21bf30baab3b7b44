"""The amplitude through time of an analysis' confirmed rows."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mcssa_framework._base.errors import InputError
from mcssa_framework._views.extraction import table
from mcssa_framework._views.periods import period_of
from mcssa_framework._views.style import SIGNAL, axis_label, label_time, plain, time_axis
from mcssa_framework._views.words import model_p

_MOST_PANELS = 4


def rows_shown(result: xr.Dataset) -> list[int]:
    if "p_change" not in result:
        return []
    rows: list[int] = np.flatnonzero(result.p_change.notnull() & (result.harmonic_of < 0))[
        :_MOST_PANELS
    ].tolist()
    return rows


def size(result: xr.Dataset) -> tuple[float, float]:
    return 7.2, 0.7 + 1.5 * len(rows_shown(result))


def draw(result: xr.Dataset, figure: Figure, color: Any = None) -> Any:
    if not (shown := rows_shown(result)):
        raise InputError("Only a confirmed row has an amplitude through time, and there is none.")
    (time, time_label), rows = time_axis(result["time"]), list(table(result).itertuples())
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for ax, k in zip(panels, shown, strict=True):
        own, p = result.isel(oscillation=k), result.p_change[k]
        bounds = own.local_amplitude_lower, own.local_amplitude_upper
        ax.fill_between(time, *bounds, color=color or SIGNAL, alpha=0.2, lw=0)
        ax.plot(time, own.local_amplitude, color=color or SIGNAL)
        verdict = "its strength changes" if p <= result.attrs["alpha"] else "no change is shown"
        title = f"{period_of(rows[k], result.attrs)}: {verdict} ({model_p(float(p))})"
        ax.set_title(plain(title), loc="left", fontsize="medium")
        ax.set(ylabel=axis_label("Amplitude", own.local_amplitude.attrs), ylim=(0, None))
        ax.spines[["top", "right"]].set_visible(False)
    label_time(panels[-1], time, time_label)
    return panels
