"""Run the cases against R, or against what R once answered."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from mcssa_framework import InputError
from mcssa_validation.rssa import bridge, cases, detection, forecasting, mssa, report, ssa
from mcssa_validation.rssa.recording import SHIPPED, Recording, load, save

# For each family: R's answer to a case, and our differences from an answer.
_FAMILIES: dict[str, tuple[Callable[..., bridge.Arrays], Callable[..., Any]]] = {
    "ssa": (ssa.reference, ssa.differences),
    "mssa": (mssa.reference, mssa.differences),
    "forecast": (forecasting.forecast_reference, forecasting.forecast_differences),
    "filling": (forecasting.filling_reference, forecasting.filling_differences),
    "grouping": (forecasting.grouping_reference, forecasting.grouping_differences),
    "basis": (detection.basis_reference, detection.basis_differences),
    "ar1": (detection.ar1_reference, detection.ar1_differences),
    "quantile": (detection.quantile_reference, detection.quantile_differences),
}
_BASE_R = ("ar1", "quantile")


def validate_rssa(
    x: Any = None,
    window: int | None = None,
    *,
    kind: str | None = None,
    n_components: int | None = None,
    live: bool | None = None,
    record: bool = False,
    recording: str | PathLike[str] | None = None,
) -> xr.Dataset:
    """Compare our SSA, MSSA, forecasts, gap filling, groups and more with Rssa and base R.

    Parameters
    ----------
    x : array, list, pandas.Series or xarray.DataArray, optional
        Your own series, which needs R, rpy2 and Rssa. By default, the built-in cases.
    window : int, optional
        The window for `x`; by default (N + 1) // 2.
    kind : {"basic", "toeplitz"}, optional
        The kind of SSA for `x`; by default both.
    n_components : int, optional
        How many leading components of `x` to compare; by default all, or 20 where the
        trajectory matrix is large.
    live : bool, optional
        True: call R for everything, or raise. False: use recorded values only. By default, call
        R and Rssa where they are installed, and use recorded values for the rest.
    record : bool
        Run live, and save R's answers with their inputs and versions to `recording`.
    recording : path, optional
        The file to record to or, without `record`, to compare with. By default the package's.

    Returns
    -------
    xarray.Dataset
        `passed`; `difference` over (case, quantity), NaN where not compared; and for each
        quantity `worst`, `worst_case`, `n_compared`, `tolerance`, the `reason` for a wider
        tolerance, and `source`, "live" or "recorded". The attributes give the versions.

    Raises
    ------
    mcssa_framework.MCSSAError
        If a live run is asked for and R, rpy2 or Rssa is missing. Disagreement does not raise.
    """
    if x is None and (window, kind, n_components) != (None, None, None):
        raise InputError(
            "`window`, `kind` and `n_components` apply to your own series; the built-in cases "
            "have theirs. Give a series too (FILE), or leave them out."
        )
    must_be_live = bool(live or record or x is not None)
    replay = (live is not None and not live) or (recording is not None and not record)
    if must_be_live and replay:
        raise InputError(
            "Recorded values cannot serve a live run, a new recording or your own series. Leave "
            "out `live=False` (--recorded) and `recording`, or ask for them alone."
        )
    if record and x is not None and recording is None:
        raise InputError("To record your own series, name a file with `recording` (--recording).")
    path = SHIPPED if recording is None else Path(recording)
    own = None if x is None else cases.of_series(x, window, kind, n_components)

    r = rssa = note = ""
    if not replay:
        try:
            r = bridge.r_version()
            rssa = bridge.rssa_version()
        except bridge.RError as error:
            if must_be_live:
                raise
            note = str(error)

    if rssa:
        used = Recording([(case, _ask_r(case)) for case in own or cases.built_in()], r, rssa)
        if record:
            save(used, path)
    else:
        used = load(path)
    found = {}
    for case, answer in used.answers:
        if r and not rssa and case.family in _BASE_R:
            answer = _ask_r(case)
        found[case.name] = _FAMILIES[case.family][1](case, answer)

    rssa_source, base_source = ("live" if version else "recorded" for version in (rssa, r))
    return report.build(
        found,
        {family: base_source if family in _BASE_R else rssa_source for family in _FAMILIES},
        {
            "rssa_source": rssa_source,
            "rssa_version": used.rssa_version,
            "r_version": used.r_version,
            "base_r_source": base_source,
            "base_r_version": r or used.r_version,
            "note": note,
        },
    )


def _ask_r(case: cases.Case) -> bridge.Arrays:
    return _FAMILIES[case.family][0](case)
