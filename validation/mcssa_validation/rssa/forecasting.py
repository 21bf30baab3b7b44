"""Our forecasts, filled gaps and groups beside Rssa's."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import mcssa_framework as mc
from mcssa_validation.rssa import bridge, distances
from mcssa_validation.rssa.bridge import Arrays
from mcssa_validation.rssa.cases import Case
from mcssa_validation.rssa.mssa import in_python, in_r, membership

_TIGHT, _RSSA_DEFAULT = 1e-11, 1e-6  # Tolerances at which the filling stops.


def _forecasts(case: Case) -> Iterator[tuple[Any, ...]]:
    """Each forecast's key, group, method and direction."""
    directions = ("column", "row")[: case.x.ndim]
    for choice in product(case.settings["groups"], ("recurrent", "vector"), directions):
        yield " ".join(map(str, choice)), *choice


def forecast_reference(case: Case) -> Arrays:
    count = 1 + max(map(max, case.settings["groups"]))
    s, out = in_r(case, count), {}
    count = len(bridge.numbers("triples", s)["sigma"])
    for key, group, method, direction in _forecasts(case):
        members, steps = membership([group], count), case.settings["steps"]
        out[key] = bridge.numbers("forecast", s, members, steps, method, direction)["forecast"]
        out[f"recurrence {group}"] = bridge.numbers("recurrence", s, members)["recurrence"]
    return out


def forecast_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    d, x = in_python(case), case.x.reshape(len(case.x), -1)
    # Rssa goes on from each channel's own end, and we from the last end.
    behind = np.isfinite(x)[::-1].argmax(axis=0)
    steps = case.settings["steps"] - behind.max()
    for key, group, method, direction in _forecasts(case):
        with warnings.catch_warnings(action="ignore", category=mc.MCSSAWarning):  # Some explode.
            ours = mc.forecast(d, group, steps, method=method, direction=direction)
        rows = theirs[key].reshape(len(behind), -1)
        expected = np.array([row[lag:][:steps] for row, lag in zip(rows, behind, strict=True)])
        name = f"{'MSSA ' * (case.x.ndim - 1)}{method} forecasts"
        yield name, distances.relative(np.atleast_2d(ours["forecast"].T), expected)
        if (method, direction) == ("recurrent", "column"):
            expected = theirs[f"recurrence {group}"]
            yield "recurrence", distances.relative(ours["recurrence"].to_numpy(), expected)


def filling_reference(case: Case) -> Arrays:
    arguments = case.x, case.settings["window"], case.settings["count"]
    return {
        name: bridge.numbers("gapfill", *arguments, tolerance)["filled"]
        for name, tolerance in (("tight", _TIGHT), ("default", _RSSA_DEFAULT))
    }


def filling_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    arguments = case.x, case.settings["window"], case.settings["count"]
    tight, default = mc.fill_gaps(*arguments, tolerance=_TIGHT), mc.fill_gaps(*arguments)
    yield "filled gaps", distances.relative(tight.to_numpy(), theirs["tight"])
    yield "filled gaps, default stop", distances.relative(default.to_numpy(), theirs["default"])


def _groupings(case: Case) -> list[tuple[Any, int, float]]:
    """Methods, numbers of groups or bands, and thresholds. Rssa has no bands for channels."""
    by_bands = [("frequency", 2, 0), ("frequency", 5, 0), ("frequency", 10, 0.8)]
    return [("wcorr", n, 0.0) for n in (3, 6, 10, 15)] + by_bands * (case.x.ndim == 1)


def grouping_reference(case: Case) -> Arrays:
    count = case.settings["count"]
    s = in_r(case, count)
    return {
        str(how): bridge.numbers("grouping", s, count, *how)["labels"] for how in _groupings(case)
    }


def grouping_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    """The share of pairs of components that one side puts together and the other does not."""
    d, count = in_python(case), case.settings["count"]
    for how in _groupings(case):
        method, number, threshold = how
        options: Any = {"n_groups": number}
        if method == "frequency":
            options = {"bands": number, "threshold": threshold}
        groups = mc.group(d, method, components=range(count), **options)
        members, labels = membership(list(groups.values()), count), theirs[str(how)]
        name = "groups by w-correlation" if method == "wcorr" else "groups by frequency"
        yield name, float(np.mean(members.T @ members != (labels[:, None] == labels)))
