"""The list of oscillations in words."""

import xarray as xr

from mcssa_framework._views.words import p_text, table, with_units


def summary(result: xr.Dataset) -> str:
    if not result.sizes["oscillation"]:
        return "No oscillation was found."
    names = ("period", "frequency", "amplitude")
    rows = [
        [*(f"{float(row[name]):.4g}" for name in names), p_text(float(row.p_value), result.alpha)]
        for row in (result.isel(oscillation=k) for k in range(result.sizes["oscillation"]))
    ]
    header = [*(with_units(result[name]) for name in names), "p-value"]
    return f"Oscillations, most significant first:\n{table(header, rows)}"
