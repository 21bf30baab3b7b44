"""Power against sinusoids."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mcssa_framework._base.arguments import is_number, probability
from mcssa_framework._base.errors import InputError, MCSSAWarning
from mcssa_framework._base.parallel import Workers, single_threaded_blas
from mcssa_framework._base.types import FloatArray, Seed
from mcssa_framework._engine.studies.experiment import Experiment, Test, set_up
from mcssa_framework._engine.studies.signals import SignalFunction, Sinusoid, as_signal
from mcssa_framework._engine.studies.true_noise import NoiseLike
from mcssa_framework._numerics.intervals import binomial
from mcssa_framework._results.study import Variables, estimate, finish, rates, runs

_STEPS = 32  # Amplitudes tried for each doubling, about 2% apart.
_REACH = 8 * _STEPS  # The search ends this many steps from its first guess.
_PILOT_RUNS = 32


def sinusoid(frequency: float, amplitude: float, *, phase: float | None = None) -> SignalFunction:
    """Return the signal ``amplitude * sin(2 pi frequency t + phase)``, with t counted from 0.

    Parameters
    ----------
    frequency : float
        In cycles per sample, or per unit of time if the study has `dt`.
    amplitude : float
        In the units of the noise.
    phase : float, optional
        In radians. By default each run draws its own.
    """
    if not is_number(frequency) or frequency <= 0:
        raise InputError(f"frequency must be a number above 0, not {frequency!r}.")
    if not is_number(amplitude) or amplitude < 0:
        raise InputError(f"amplitude must be a number from 0 up, not {amplitude!r}.")
    if phase is not None and not is_number(phase):
        raise InputError(f"phase must be in radians, or None for a random one, not {phase!r}.")
    return Sinusoid(float(frequency), float(amplitude), None if phase is None else float(phase))


def power_curve(
    n: int,
    window: int | None = None,
    *,
    true_noise: NoiseLike,
    frequency: ArrayLike,
    amplitude: ArrayLike,
    phase: float | None = None,
    n_runs: int = 200,
    channels: int | bool | None = None,
    missing: ArrayLike | None = None,
    dt: float | str | None = None,
    confidence: float = 0.95,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
    **test: Any,
) -> xr.Dataset:
    """Measure a test's power against a sinusoid of each frequency and amplitude.

    All sinusoids are added to the same noise series, so the errors along a curve are correlated.

    Parameters
    ----------
    frequency, amplitude : float or sequence of float
        As in `sinusoid`. A sequence becomes a dimension of the result.
    phase : float, optional
        As in `sinusoid`.
    n, window, true_noise, n_runs, channels, missing, dt, confidence, workers, progress, rng
        As in `rejection_rate`.
    **test
        As in `rejection_rate`.

    Returns
    -------
    xarray.Dataset
        Over `frequency` and `amplitude`: `power`, with the exact binomial interval `power_lower`
        to `power_upper`; and over these and `run`, `reject` and `p_global`.
    """
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    frequencies, amplitudes = _axis(frequency, "frequency"), _axis(amplitude, "amplitude")
    signals = [
        as_signal(sinusoid(f, a, phase=phase), experiment.grid)
        for f in frequencies.ravel().tolist()
        for a in amplitudes.ravel().tolist()
    ]
    planned = experiment.test(window, test)
    outcomes = experiment.run([planned], signals).reshape(*frequencies.shape, *amplitudes.shape, -1)

    coords = _frequency_coords(frequencies)
    coords["amplitude"] = (("amplitude",) * amplitudes.ndim, amplitudes)
    dims = coords["frequency"][0] + coords["amplitude"][0]
    variables = rates("power", dims, outcomes["reject"].sum(axis=-1), experiment)
    variables |= runs(dims, outcomes)
    return finish("power_curve", experiment, planned, variables, coords, signal=_described(phase))


def detectable_amplitude(
    n: int,
    window: int | None = None,
    *,
    true_noise: NoiseLike,
    frequency: ArrayLike,
    power: float = 0.8,
    phase: float | None = None,
    n_runs: int = 200,
    channels: int | bool | None = None,
    missing: ArrayLike | None = None,
    dt: float | str | None = None,
    confidence: float = 0.95,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
    **test: Any,
) -> xr.Dataset:
    """Find the smallest amplitude of a sinusoid that a test detects with the given power.

    The search bisects on amplitudes 2% apart, about a dozen of them for each frequency, with the
    same `n_runs` noise series. It assumes that the power rises with the amplitude.

    Parameters
    ----------
    frequency : float or sequence of float
        As in `sinusoid`. A sequence becomes a dimension of the result.
    power : float
        The power to reach.
    phase : float, optional
        As in `sinusoid`.
    n, window, true_noise, n_runs, channels, missing, dt, confidence, workers, progress, rng
        As in `rejection_rate`.
    **test
        As in `rejection_rate`.

    Returns
    -------
    xarray.Dataset
        Over `frequency`: `amplitude`, which is infinite if the power is never reached, and 0 if
        noise alone gives it. Between `amplitude_lower` and `amplitude_upper`, the power's
        interval holds the target. `power` with its bounds, and `reject` and `p_global` over `run`,
        are measured at `amplitude`, or else at the end of the search.
    """
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    frequencies, power = _axis(frequency, "frequency"), probability(power, "power")
    planned = experiment.test(window, test)
    if power <= planned.plan.alpha:
        raise InputError(
            f"power must be above alpha = {planned.plan.alpha:g}, which noise alone gives, "
            f"not {power:g}."
        )
    listed = frequencies.ravel().tolist()
    for one in listed:  # Refuse a bad frequency before the first search.
        as_signal(sinusoid(one, 1, phase=phase), experiment.grid)
    bounds, found = zip(
        *(_search(experiment, planned, f, phase, power) for f in listed), strict=True
    )
    outcomes = np.reshape(found, (*frequencies.shape, -1))

    coords = _frequency_coords(frequencies)
    dims = coords["frequency"][0]
    variables = estimate(
        "amplitude", dims, list(np.transpose(bounds).reshape(3, *frequencies.shape))
    )
    variables |= rates("power", dims, outcomes["reject"].sum(axis=-1), experiment)
    variables |= runs(dims, outcomes)
    attrs = {"signal": _described(phase), "target_power": power}
    return finish("detectable_amplitude", experiment, planned, variables, coords, **attrs)


def _search(
    experiment: Experiment, test: Test, frequency: float, phase: float | None, target: float
) -> tuple[tuple[float, float, float], np.ndarray]:
    """The amplitude with its bounds, and the runs at that amplitude."""
    guess = _first_guess(experiment, frequency)

    def amplitude(step: int) -> float:
        if abs(step) > _REACH:
            return math.inf if step > 0 else 0.0
        return float(f"{guess * 2 ** (step / _STEPS):.3g}")  # What is printed is what was tried.

    @cache
    def outcomes(step: int) -> np.ndarray:
        signal = as_signal(sinusoid(frequency, amplitude(step), phase=phase), experiment.grid)
        label = f"Frequency {frequency:g}, amplitude {amplitude(step):g}"
        found: np.ndarray = experiment.run([test], [signal], label=label)[0, 0]
        return found

    def reaches(part: int) -> Callable[[int], bool]:
        total, confidence = experiment.n_runs, experiment.confidence
        return lambda step: (
            binomial(outcomes(step)["reject"].sum(), total, confidence)[part] >= target
        )

    best = _first_step(reaches(0), 0, _STEPS)
    tried = min(max(best, -_REACH), _REACH)
    lower = _first_step(reaches(2), tried, 2) - 1
    upper = _first_step(reaches(1), tried, 2)
    if best > _REACH:
        problem = (
            f"is not reached even at amplitude {amplitude(tried):g}. Does the test look there?"
        )
    elif best < -_REACH:
        problem = "is reached with next to no signal: the test is liberal. Correct its level first."
    if best != tried:
        experiment.warn(
            MCSSAWarning(f"At frequency {frequency:g}, a power of {target:g} {problem}")
        )
    return (amplitude(best), amplitude(lower), amplitude(upper)), outcomes(tried)


def _first_step(reached: Callable[[int], bool], start: int, stride: int) -> int:
    """The lowest step at which `reached` holds, or one beyond the search's reach on either side."""
    near, rising = start, not reached(start)
    end = _REACH if rising else -_REACH
    while True:
        if near == end:
            return end + (1 if rising else -1)
        far = min(near + stride, end) if rising else max(near - stride, end)
        if reached(far) == rising:
            break
        near, stride = far, 2 * stride
    low, high = sorted((near, far))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def _first_guess(experiment: Experiment, frequency: float) -> float:
    """Twice the amplitude that the noise itself shows at this frequency."""
    wave = np.exp(2j * np.pi * frequency * experiment.grid.time)
    with single_threaded_blas():
        noise = np.array([experiment.design.noise_of(run) for run in range(_PILOT_RUNS)])
        noise -= noise.mean(axis=-1, keepdims=True)
        return float(4 * np.sqrt(np.mean(np.abs(noise @ wave) ** 2)) / len(wave))


def _axis(given: Any, name: str) -> FloatArray:
    try:
        values = np.array(given)
    except ValueError:
        values = np.empty(0)
    if values.dtype.kind not in "fiu" or values.ndim > 1 or not values.size:
        raise InputError(f"{name} must be a number or a flat list of numbers, not {given!r}.")
    if len(np.unique(values)) < values.size:
        raise InputError(f"{name} holds a value twice. Give each once.")
    return values.astype(float)


def _frequency_coords(frequencies: FloatArray) -> Variables:
    dims = ("frequency",) * frequencies.ndim
    return {"frequency": (dims, frequencies), "period": (dims, 1 / frequencies)}


def _described(phase: float | None) -> str:
    return "a sinusoid of " + ("random phase" if phase is None else f"phase {phase:g}")
