"""The result of a study: building it, and reopening it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError, warn
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.studies.experiment import Experiment, Test
from mcssa_framework._numerics.intervals import binomial
from mcssa_framework._results.detection import describe
from mcssa_framework._results.settings import Attributes, record, recorded_plan, texts

Variables: TypeAlias = dict[str, tuple[tuple[str, ...], Any]]

HYPOTHESES = {"noise": "type_i_error", "signal": "power"}
"""The labels of the dimension `hypothesis`, and what the rate of rejection is called under each."""

LONG_NAMES = {
    "rate": "share of runs that rejected",
    "confirmed_rate": "share of runs with a confirmed finding",
    "type_i_error": "type I error",
    "power": "power",
    "type_i_error_difference": "type I error of the test minus that of the baseline",
    "power_difference": "power of the test minus that of the baseline",
    "amplitude": "amplitude",
    "alpha": "nominal level",
    "level": "nominal level",
    "critical_level": "smallest nominal level at which the run rejects",
    "corrected_alpha": "nominal level at which the type I error is alpha",
    "corrected_power": "power at the corrected level",
    "auc": "area under the ROC curve",
}
_PARTS = {
    "lower": "lower confidence bound",
    "upper": "upper confidence bound",
    "p": "p-value of McNemar's exact test",
}
_FROM_DETECT = ("frequency", "period", "p_global", "reject", "confirmed")
_NOT_OF_A_STUDY = ("resample", "quantity", "noise_alternatives")
_OF_ALL_TESTS = ("format_version", "mcssa_version", "dt", "seed", "time_step", "time_unit")
# For each study: variables that its views need, and the dimensions that they can show.
_SHAPES = {
    "rejection_rate": ({"rate", "p_global"}, {"run"}),
    "power_curve": ({"power"}, {"run", "frequency", "amplitude"}),
    "detectable_amplitude": ({"amplitude"}, {"run", "frequency"}),
    "corrected_level": ({"corrected_alpha", "type_i_error"}, {"run", "level"}),
    "roc": ({"auc", "power"}, {"run", "level", "hypothesis"}),
    "compare": ({"type_i_error"}, {"run", "test", "baseline", "hypothesis"}),
}


def estimate(name: str, dims: tuple[str, ...], values: Sequence[Any]) -> Variables:
    """Name a value, its two bounds and, if there is one, its p-value."""
    names = (name, *(f"{name}_{part}" for part in _PARTS))
    return {key: (dims, value) for key, value in zip(names, values, strict=False)}


def rates(name: str, dims: tuple[str, ...], count: Any, experiment: Experiment) -> Variables:
    return estimate(name, dims, binomial(count, experiment.n_runs, experiment.confidence))


def runs(dims: tuple[str, ...], outcomes: np.ndarray) -> Variables:
    """What each run found, leaving out what was not asked for."""
    columns = {name: outcomes[name].copy() for name in outcomes.dtype.names or ()}
    return {
        name: ((*dims, "run"), values)
        for name, values in columns.items()
        if not np.isnan(values).all()
    }


def _attributes(name: str, time_unit: str) -> dict[str, str]:
    stem, _, part = name.rpartition("_")
    if name in _FROM_DETECT:
        return describe(name, time_unit)
    if part in _PARTS:
        return {"long_name": f"{LONG_NAMES[stem]}: {_PARTS[part]}"}
    return {"long_name": LONG_NAMES[name]} if name in LONG_NAMES else {}


def _provenance(experiment: Experiment, tests: Test | Mapping[str, Test]) -> dict[str, Any]:
    def options(test: Test) -> dict[str, Any]:
        design = experiment.design
        attrs = record("study", test.plan, design.template, design.streams.seed)
        return {key: value for key, value in attrs.items() if key not in _NOT_OF_A_STUDY}

    if isinstance(tests, Test):
        return options(tests)
    each = {name: options(test) for name, test in tests.items()}
    shared = {}
    for attrs in each.values():
        shared = {key: attrs.pop(key) for key in (*_OF_ALL_TESTS, "mcssa_kind", "n_steps")}
    return shared | {"tests": json.dumps(each)}


def finish(
    study: str,
    experiment: Experiment,
    tests: Test | Mapping[str, Test],
    variables: Variables,
    coords: Variables,
    **attrs: Any,
) -> xr.Dataset:
    """Issue the collected warnings, and return the result."""
    warnings = {str(warning): warning for warning in experiment.warnings.values()}
    for warning in warnings.values():
        warn(warning)

    dims, confirmed = variables.pop("confirmed")
    each = [tests] if isinstance(tests, Test) else tests.values()
    if any(test.plan.cross_check is True for test in each):
        variables["confirmed"] = dims, confirmed
        variables |= rates("confirmed_rate", dims[:-1], confirmed.sum(axis=-1), experiment)

    def labelled(arrays: Variables) -> dict[str, Any]:
        unit = experiment.grid.unit
        return {name: (*array, _attributes(name, unit)) for name, array in arrays.items()}

    provenance = _provenance(experiment, tests) | {
        "study": study,
        "true_noise": experiment.design.noise.text,
        "n_steps": len(experiment.grid),
        "missing": json.dumps(np.flatnonzero(experiment.design.missing).tolist()),
        "n_runs": experiment.n_runs,
        "confidence": experiment.confidence,
        "warnings": texts(warnings),
    }
    if experiment.design.channels is not None:
        provenance["n_channels"] = experiment.design.channels
    coords = coords | {"run": (("run",), np.arange(experiment.n_runs))}
    return xr.Dataset(labelled(variables), labelled(coords), provenance | attrs)


def whole_study(result: xr.Dataset) -> xr.Dataset:
    needed, dims = _SHAPES[result.attrs["study"]]
    if extra := set(result.dims) - dims:
        raise InputError(
            f"This holds several studies, along {', '.join(map(repr, sorted(map(str, extra))))}. "
            "Select one; to overlay them, plot each on the same axes."
        )
    whole = "level" not in dims or result.attrs["alpha"] in result.indexes.get("level", ())
    if not (isinstance(result, xr.Dataset) and needed <= set(result.data_vars) and whole):
        raise InputError("This is only part of a study. Plot or summarise the whole result.")
    return result


def recorded_tests(attrs: Attributes) -> dict[str, Plan]:
    """Each test's plan under its name, which is empty where the study has only one."""
    each = json.loads(attrs["tests"]) if "tests" in attrs else {"": attrs}
    return {name: recorded_plan(test) for name, test in each.items()}
