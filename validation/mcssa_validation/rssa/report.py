"""The quantities and their tolerances; the report as a Dataset and as text."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

import mcssa_framework as mc

TOLERANCE = 1e-8

# For each family of cases, the quantities that it compares.
QUANTITIES = {
    "ssa": (
        "trajectory matrix",
        "singular values",
        "left vectors",
        "right vectors",
        "truncated Toeplitz sigma, V",
        "reconstructions",
        "w-correlations",
        "ESPRIT roots, ls",
        "ESPRIT roots, tls",
        "ESPRIT frequencies, ls",
        "ESPRIT frequencies, tls",
        "ESPRIT multiple roots",
    ),
    "mssa": (
        "MSSA singular values",
        "MSSA left vectors",
        "MSSA right vectors",
        "MSSA reconstructions",
        "MSSA w-correlations",
        "MSSA ESPRIT roots",
        "MSSA space-time EOFs, PCs",
    ),
    "forecast": (
        "recurrence",
        "recurrent forecasts",
        "vector forecasts",
        "MSSA recurrent forecasts",
        "MSSA vector forecasts",
    ),
    "filling": ("filled gaps", "filled gaps, default stop"),
    "grouping": ("groups by w-correlation", "groups by frequency"),
    "basis": ("basis frequencies", "basis frequencies, by ESPRIT"),
    "ar1": ("AR(1) phi", "AR(1) delta"),
    "quantile": ("type 8 quantiles",),
}

_OPTIMISER = "arima finds the maximum by a numerical search, and we solve for it"
WIDER = {
    "truncated Toeplitz sigma, V": (
        1e-6,
        "Rssa's iterative vectors are good to about 1e-10, and X' U magnifies their error",
    ),
    "ESPRIT multiple roots": (
        1e-6,
        "Rssa inverts the eigenvectors of the shift matrix, nearly parallel at a multiple root",
    ),
    "filled gaps, default stop": (
        1e-6,
        "that is the step at which Rssa stops, and we at so many standard deviations",
    ),
    "AR(1) phi": (1e-6, _OPTIMISER),
    "AR(1) delta": (1e-6, _OPTIMISER),
}


def build(
    found: dict[str, Iterable[tuple[str, float]]], sources: dict[str, str], attrs: dict[str, str]
) -> xr.Dataset:
    """Gather each case's differences. `sources` says "live" or "recorded" for each family."""
    source = {name: sources[family] for family in QUANTITIES for name in QUANTITIES[family]}
    names = list(source)
    difference = np.full((len(found), len(names)), np.nan)
    counts = np.zeros(len(names), dtype=np.int32)
    for row, pairs in zip(difference, found.values(), strict=True):
        for name, value in pairs:
            column = names.index(name)
            # NaN stands for "not compared", so a NaN result must count as a failure instead.
            row[column] = np.fmax(row[column], np.inf if np.isnan(value) else value)
            counts[column] += 1
    limits = [WIDER.get(name, (TOLERANCE, "")) for name in names]
    tolerance = np.array([limit for limit, _ in limits])
    worst = np.fmax.reduce(difference, axis=0)
    at = np.array(list(found))[np.nan_to_num(difference, nan=-1).argmax(axis=0)]
    return xr.Dataset(
        {
            "difference": (("case", "quantity"), difference),
            "worst": ("quantity", worst),
            "worst_case": ("quantity", np.where(counts > 0, at, "")),
            "n_compared": ("quantity", counts),
            "tolerance": ("quantity", tolerance),
            "reason": ("quantity", [reason for _, reason in limits]),
            "source": ("quantity", list(source.values())),
            "passed": bool(counts.any() and not (worst > tolerance).any()),
        },
        coords={"case": list(found), "quantity": names},
        attrs={
            "mcssa_kind": "rssa-validation",
            "format_version": 1,
            "mcssa_version": mc.__version__,
        }
        | attrs,
    )


def as_text(report: xr.Dataset) -> str:
    attrs = report.attrs
    lines = [
        f"Rssa: {attrs['rssa_source']}, Rssa {attrs['rssa_version']} on R {attrs['r_version']}",
        f"Base R: {attrs['base_r_source']}, R {attrs['base_r_version']}",
        *([f"Not live because: {attrs['note']}"] if attrs["note"] else []),
        "",
        f"{'Quantity':<29}{'Compared':>9}{'Worst':>9}{'Tolerance':>11}  {'Source':<10}Verdict",
    ]
    table = report.drop_dims("case").to_dataframe()
    for name, row in table.iterrows():
        worst, verdict = f"{row['worst']:.1e}", "agrees"
        if not row["n_compared"]:
            worst, verdict = "-", "not compared"
        elif row["worst"] > row["tolerance"]:
            verdict = f"DISAGREES on: {row['worst_case']}"
        lines.append(
            f"{name!s:<29}{row['n_compared']:>9}{worst:>9}{row['tolerance']:>11.0e}  "
            f"{row['source']:<10}{verdict}"
        )
    wider = table[(table["reason"] != "") & (table["n_compared"] > 0)]
    lines += ["", *(f"{name}: {reason}." for name, reason in wider["reason"].items())]
    verdict = "Passed" if report["passed"] else "FAILED"
    lines.append(f"{verdict}: {report.sizes['case']} cases, {attrs['rssa_source']} against Rssa.")
    return "\n".join(lines)
