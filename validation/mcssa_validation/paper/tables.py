"""Recompute Tables 1 and 2, and judge the differences."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

import mcssa_framework as mc
from mcssa_validation.paper import published

FALSE_ALARM = 0.01
"""At most this share of seeds makes a correct implementation fail, over all rows together."""
FULL_RUNS = 2000
QUICK_RUNS = {(1, 100): 100, (1, 500): 25, (1, 1000): 15, (2, 1000): 40}
"""By table and number of surrogates: most runs where they are cheap."""
_SETTINGS = ("table", "code", "n_surrogates", "alpha", "quantity")


def agreement(ours: int, our_runs: int, theirs: int, their_runs: int) -> float:
    """Fisher's exact p-value for two counts of rejections having one probability."""
    table = np.array([[ours, our_runs - ours], [theirs, their_runs - theirs]])
    return float(stats.fisher_exact(table).pvalue)


def _recompute(row: published.Row, n_runs: int, run: dict[str, Any]) -> dict[str, Any]:
    table, signal = published.TABLES[row.table], None
    if row.quantity == published.POWER:
        signal = published.sinusoid(table.n, **published.TABLE_2_SIGNAL)
    study = mc.study.rejection_rate(
        table.n,
        table.window,
        true_noise=published.TRUE_NOISE,
        signal=signal,
        n_runs=n_runs,
        **run,
        **published.options(row.code, alpha=row.alpha, n_surrogates=row.n_surrogates),
    )
    theirs = round(row.rate * table.n_runs)
    return {
        **{name: getattr(row, name) for name in _SETTINGS},
        **{name: float(study[name]) for name in ("rate", "rate_lower", "rate_upper")},
        "n_runs": n_runs,
        "paper": row.rate,
        "paper_lower": row.lower,
        "paper_upper": row.upper,
        "paper_n_runs": table.n_runs,
        "p_value": agreement(int(study["reject"].sum()), n_runs, theirs, table.n_runs),
    }


def validate_paper(
    *,
    quick: bool = False,
    n_runs: int | None = None,
    workers: Any = None,
    progress: bool | None = None,
    rng: int = 0,
) -> xr.Dataset:
    """Recompute the twelve rates in Tables 1 and 2 of Golyandina (2023).

    Parameters
    ----------
    quick : bool
        Use few runs, which shows gross errors only.
    n_runs : int, optional
        The number of runs for each rate, 2000 by default. The paper has 10,000 and 1000.
    workers, progress, rng
        As in `mcssa_framework.study.rejection_rate`.

    Returns
    -------
    xarray.Dataset
        Over `row`: our `rate` and the `paper`'s, each with 95% bounds; the `p_value` of Fisher's
        exact test that they are equal; and `agrees`, whether that exceeds 0.01 divided by the
        number of rows. `passed` says whether all do.
    """
    if quick and n_runs is not None:
        raise mc.InputError("quick sets the number of runs itself. Leave out quick or n_runs.")
    run = {"workers": workers, "progress": progress, "rng": rng}
    each = FULL_RUNS if n_runs is None else n_runs
    rows = [
        _recompute(row, QUICK_RUNS[row.table, row.n_surrogates] if quick else each, run)
        for row in published.ROWS
    ]
    threshold = FALSE_ALARM / len(rows)
    report = xr.Dataset(
        {name: ("row", np.array([row[name] for row in rows])) for name in rows[0]},
        attrs={"threshold": threshold, "seed": str(rng), "mcssa_version": mc.__version__},
    ).set_coords(_SETTINGS)
    report["agrees"] = report["p_value"] > threshold
    report["passed"] = report["agrees"].all()
    return report


def as_text(report: xr.Dataset) -> str:
    frame, lines = report.to_dataframe(), []
    for number, table in published.TABLES.items():
        lines += [f"Table {number}: N = {table.n}, L = {table.window}", *filter(None, [table.note])]
        lines.append(
            f"  {'test':7}{'G':>5} {'alpha':>5}  {'quantity':13} {'paper':21} {'ours':21} "
            f"{'runs':>5} {'p':>7}"
        )
        for row in frame[frame["table"] == number].to_dict("records"):
            paper, ours = (
                f"{row[name]:.3f} ({row[f'{name}_lower']:.3f}, {row[f'{name}_upper']:.3f})"
                for name in ("paper", "rate")
            )
            lines.append(
                f"  {row['code']:7}{row['n_surrogates']:5} {row['alpha']:5}  {row['quantity']:13} "
                f"{paper:21} {ours:21} {row['n_runs']:5} {row['p_value']:7.2g}"
                + ("" if row["agrees"] else "  DISAGREES")
            )
        lines.append("")
    total, failed = len(frame), int((~frame["agrees"]).sum())
    lines += [
        f"In brackets: 95% intervals. Seed {report.attrs['seed']}. p is from Fisher's exact test, "
        f"and must exceed {FALSE_ALARM:g} / {total}.",
        f"FAILED: {failed} of {total} rates disagree with the paper beyond sampling error."
        if failed
        else f"Passed: all {total} rates agree with the paper within sampling error.",
    ]
    return "\n".join(lines)
