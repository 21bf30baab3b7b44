"""A test at every nominal level: the corrected level and the ROC curve."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mcssa_framework._base.errors import InputError, LevelWarning
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.types import FloatArray, Seed
from mcssa_framework._engine.studies.experiment import Experiment, Test, set_up
from mcssa_framework._engine.studies.signals import SignalLike, as_signal
from mcssa_framework._engine.studies.true_noise import NoiseLike
from mcssa_framework._numerics.intervals import quantile_interval
from mcssa_framework._numerics.ranks import surrogates_needed
from mcssa_framework._results.study import HYPOTHESES, Variables, estimate, finish, rates, runs


def corrected_level(
    n: int,
    window: int | None = None,
    *,
    true_noise: NoiseLike,
    n_runs: int = 1000,
    channels: int | bool | None = None,
    missing: ArrayLike | None = None,
    dt: float | str | None = None,
    confidence: float = 0.95,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
    **test: Any,
) -> xr.Dataset:
    """Find the nominal level at which a test's type I error is its `alpha`.

    Each run's critical level is the smallest nominal one, to three digits, at which the test's
    own verdict is to reject. Under the quantile rule that is not its p-value.

    Parameters
    ----------
    n, window, true_noise, n_runs, channels, missing, dt, confidence, workers, progress, rng
        As in `rejection_rate`.
    **test
        As in `rejection_rate`.

    Returns
    -------
    xarray.Dataset
        `corrected_alpha`, the highest critical level at which at most the share `alpha` of the
        runs reject, or NaN if there is none. Over the nominal `level`, `type_i_error`. Both have
        bounds in `_lower` and `_upper`. Over `run`: `critical_level`, `reject` and `p_global`.

    See Also
    --------
    detect : its option `calibrate` corrects the level for the noise fitted to one series.
    """
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    planned = _planned(experiment, window, test)
    outcomes = experiment.run([planned], [None], levels=True)[0]
    variables, coords = _by_level(experiment, planned, outcomes["critical_level"])
    variables |= runs((), outcomes[0])
    return finish("corrected_level", experiment, planned, variables, coords, signal="")


def roc(
    n: int,
    window: int | None = None,
    *,
    true_noise: NoiseLike,
    signal: SignalLike,
    n_runs: int = 1000,
    channels: int | bool | None = None,
    missing: ArrayLike | None = None,
    dt: float | str | None = None,
    confidence: float = 0.95,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
    **test: Any,
) -> xr.Dataset:
    """Measure a test's power against its type I error, as the nominal level varies.

    Each noise series is tested with and without the signal. Verdicts at other levels than `alpha`
    are the test's own, as in `corrected_level`.

    Parameters
    ----------
    n, window, true_noise, signal, n_runs, channels, missing, dt, confidence, workers, progress, rng
        As in `rejection_rate`.
    **test
        As in `rejection_rate`.

    Returns
    -------
    xarray.Dataset
        What `corrected_level` returns, and `power` over `level`, with bounds; `corrected_power`,
        the power at `corrected_alpha`; and `auc`, the area under the curve. The runs lie over
        `hypothesis` ("noise", "signal") as well.
    """
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    added = as_signal(signal, experiment.grid, experiment.design.channels)
    planned = _planned(experiment, window, test)
    outcomes = experiment.run([planned], [None, added], levels=True)[0]
    critical = outcomes["critical_level"]
    variables, coords = _by_level(experiment, planned, critical)

    corrected = variables["corrected_alpha"][1]
    error, power = (np.append(0, variables[name][1]) for name in HYPOTHESES.values())
    variables |= {
        "corrected_power": (
            (),
            np.nan if np.isnan(corrected) else np.mean(critical[1] <= corrected),
        ),
        "auc": ((), np.trapezoid(power, error)),
    }
    variables |= runs(("hypothesis",), outcomes)
    coords["hypothesis"] = (("hypothesis",), list(HYPOTHESES))
    return finish("roc", experiment, planned, variables, coords, signal=added.text)


def _planned(experiment: Experiment, window: int | None, options: dict[str, Any]) -> Test:
    test = experiment.test(window, options)
    if experiment.n_runs < (fewest := surrogates_needed(test.plan.alpha) + 1):
        raise InputError(
            f"n_runs = {experiment.n_runs} cannot show a type I error of alpha = "
            f"{test.plan.alpha:g}. Use at least {fewest}, and better {50 * fewest}."
        )
    return test


def _by_level(
    experiment: Experiment, test: Test, critical: FloatArray
) -> tuple[Variables, Variables]:
    """The rates at each level where one of them changes. `critical` is by hypothesis and run."""
    alpha, null = test.plan.alpha, critical[0]
    levels = np.union1d(critical, [alpha])
    variables: Variables = {}
    for name, row in zip(HYPOTHESES.values(), critical, strict=False):
        variables |= rates(
            name, ("level",), np.searchsorted(np.sort(row), levels, "right"), experiment
        )

    candidates, counts = np.unique(null, return_counts=True)
    safe = candidates[np.cumsum(counts) <= alpha * len(null) * (1 + 1e-12)]
    corrected = (np.nan,) * 3
    if len(safe):
        lower, upper = quantile_interval(null, alpha, experiment.confidence)
        corrected = (safe[-1], min(lower, safe[-1]), upper)
    else:
        experiment.warn(
            LevelWarning(
                f"No nominal level gives a type I error of {alpha:g}: at the lowest level at "
                f"which the test rejects at all, it rejects {counts[0] / len(null):.3g} of pure "
                "noise. Raise n_surrogates, or use calibrate=999 (--calibrate 999)."
            )
        )
    return estimate("corrected_alpha", (), corrected) | variables, {"level": (("level",), levels)}
