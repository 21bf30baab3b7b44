"""How often one test rejects, and how several compare."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.types import Seed
from mcssa_framework._engine.studies.experiment import set_up
from mcssa_framework._engine.studies.signals import SignalLike, as_signal
from mcssa_framework._engine.studies.true_noise import NoiseLike
from mcssa_framework._numerics.intervals import paired
from mcssa_framework._results.study import HYPOTHESES, Variables, estimate, finish, rates, runs


def rejection_rate(
    n: int,
    window: int | None = None,
    *,
    true_noise: NoiseLike,
    signal: SignalLike | None = None,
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
    """Measure how often a test rejects: its type I error, or its power against `signal`.

    Parameters
    ----------
    n : int
        The length of each simulated series, gaps included.
    window : int, optional
        As in `detect`.
    true_noise : str, noise model or callable
        What the series are drawn from: a model with nothing left to estimate, such as
        ``"ar1:phi=0.7,delta=1"``, or a function ``(n, rng)`` that returns a series. The test
        is not told of it; what the test assumes is its own option `noise`.
    signal : array_like or callable, optional
        What to add to the noise: `n` values, a `sinusoid`, or a function ``(t, rng)`` of the
        times 0, dt, 2 dt, ... Functions must take all their randomness from `rng`.
    n_runs : int
        The number M of series.
    channels : int or True, optional
        Study the joint test of this many channels. A model, or a function that returns one series,
        gives independent channels; a function may also return the shape (n, channels), and then
        True will do. A `signal` and `missing` have that shape too, or else hold for every channel.
    missing : array_like of bool, optional
        True at the steps that are missing from every series.
    dt : float or str, optional
        The step, as in `detect`. It sets the unit of frequencies, bands and periods.
    confidence : float
        The coverage of the intervals.
    workers : int, Executor or Dask client, optional
        The number of threads, by default one a core; or where to run. It never changes the result.
    progress : bool, optional
        Show a progress bar. By default one appears in a terminal, on long work.
    rng : int or numpy.random.Generator, optional
        The seed, which the result records. Studies with one seed share their noise series.
    **test
        The options of `detect` that define the test, from `noise` to `calibrate`.

    Returns
    -------
    xarray.Dataset
        `rate`, the share of runs in which the test found anything at all, with the exact binomial
        interval `rate_lower` to `rate_upper`; and over `run`, `reject` and `p_global`.

    Examples
    --------
    >>> from mcssa_framework.study import sinusoid
    >>> study = rejection_rate(
    ...     100, 10, true_noise="white:delta=1", signal=sinusoid(0.2, 2), n_runs=20, rng=0
    ... )
    >>> float(study.rate)
    1.0
    """
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    added = (
        None if signal is None else as_signal(signal, experiment.grid, experiment.design.channels)
    )
    planned = experiment.test(window, test)
    outcomes = experiment.run([planned], [added])[0, 0]
    variables = rates("rate", (), outcomes["reject"].sum(), experiment) | runs((), outcomes)
    text = added.text if added else ""
    return finish("rejection_rate", experiment, planned, variables, {}, signal=text)


def compare(
    n: int,
    window: int | None = None,
    *,
    tests: Mapping[str, Mapping[str, Any]],
    true_noise: NoiseLike,
    signal: SignalLike | None = None,
    n_runs: int = 1000,
    channels: int | bool | None = None,
    missing: ArrayLike | None = None,
    dt: float | str | None = None,
    confidence: float = 0.95,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
    **shared: Any,
) -> xr.Dataset:
    """Measure several tests on the same series: their type I errors and, with `signal`, powers.

    Parameters
    ----------
    tests : mapping
        For each test, a name and its options of `detect`, which may include `window`.
    **shared
        Options of `detect` for every test that does not set them itself.
    n, window, true_noise, signal, n_runs, channels, missing, dt, confidence, workers, progress, rng
        As in `rejection_rate`.

    Returns
    -------
    xarray.Dataset
        Over `test`: `type_i_error` and `power`. Over `test` and `baseline`: the paired
        `type_i_error_difference` and `power_difference`, with McNemar's exact p-value in `_p`,
        uncorrected for the number of pairs. Each has bounds in `_lower` and `_upper`. Over `test`,
        `hypothesis` ("noise", "signal") and `run`: `reject` and `p_global`.
    """
    if not (
        isinstance(tests, Mapping)
        and tests
        and all(isinstance(k, str) and isinstance(v, Mapping) for k, v in tests.items())
    ):
        raise InputError(
            "tests must give each test a name and its options, as in "
            f"{{'default': {{}}, 'paper': mc.paper('MT1est')}}, not {tests!r}."
        )
    experiment = set_up(
        n, true_noise, n_runs, missing, dt, confidence, workers, progress, rng, channels
    )
    added = (
        None if signal is None else as_signal(signal, experiment.grid, experiment.design.channels)
    )
    planned = {}
    for name, options in tests.items():
        try:
            planned[name] = experiment.test(window, {**shared, **options})
        except InputError as error:
            raise InputError(f"In the test {name!r}: {error}") from None
    outcomes = experiment.run(list(planned.values()), [None, added] if added else [None])

    hypotheses = list(HYPOTHESES)[: outcomes.shape[1]]
    variables: Variables = {}
    for index, hypothesis in enumerate(hypotheses):
        name, reject = HYPOTHESES[hypothesis], outcomes["reject"][:, index]
        variables |= rates(name, ("test",), reject.sum(axis=1), experiment)
        differences = paired(reject, experiment.confidence)
        variables |= estimate(f"{name}_difference", ("test", "baseline"), differences)
    variables |= runs(("test", "hypothesis"), outcomes)
    coords: Variables = {
        "test": (("test",), list(planned)),
        "baseline": (("baseline",), list(planned)),
        "hypothesis": (("hypothesis",), hypotheses),
        "alpha": (("test",), [test.plan.alpha for test in planned.values()]),
    }
    text = added.text if added else ""
    return finish("compare", experiment, planned, variables, coords, signal=text)
