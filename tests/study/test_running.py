"""Seeds, workers, progress and bad input."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

import mcssa_framework as mc
from cluster import client  # noqa: F401
from mcssa_framework._cli import main
from mcssa_plugins import AR1

RED = "ar1:phi=0.7,delta=1"
SMALL = {"n": 40, "window": 4, "true_noise": RED, "n_surrogates": 19, "n_runs": 3, "workers": 1}


def rate(**options):
    return mc.study.rejection_rate(**SMALL | options)


def tasks_run(cluster):
    return sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_recorded_seed_repeats_a_study_and_global_state_is_untouched():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first = rate(n_runs=10)
    assert first.identical(rate(n_runs=10, rng=int(first.seed)))
    assert not np.array_equal(first.p_global, rate(n_runs=10).p_global)
    assert np.array_equal(first.p_global[:3], rate(rng=int(first.seed)).p_global)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def test_threads_executors_and_dask_give_identical_results(client):  # noqa: F811
    def study(workers):
        return mc.study.roc(
            **SMALL | {"n_runs": 12, "workers": workers},
            signal=lambda t, rng: rng.normal() * np.sin(t),
            alpha=0.2,
            rng=3,
        )

    def calibrated(workers):
        x = np.random.default_rng(0).normal(size=40)
        return mc.detect(x, 4, n_surrogates=19, calibrate=19, workers=workers, rng=3)

    with ThreadPoolExecutor(2) as pool:
        for job in (study, calibrated):
            expected, before = job(1), tasks_run(client)
            for workers in (3, pool, client):
                assert job(workers).identical(expected)
            assert tasks_run(client) > before


def test_the_command_runs_on_a_scheduler(client):  # noqa: F811
    line = f"study rate -N 40 -L 4 --true-noise {RED} -G 19 -M 3 --seed 0 --scheduler"
    before = tasks_run(client)
    result = CliRunner().invoke(main, [*line.split(), client.scheduler.address])
    assert result.stdout == rate(rng=0).mcssa.summary() + "\n"
    assert tasks_run(client) > before


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress(progress, capsys):
    rate(progress=progress)
    assert ("Study: 100%" in capsys.readouterr().err) == bool(progress)


class Shuffled:
    """Reports no parameter, and yet depends on the data."""

    def fit_to(self, x, context, rng):
        fitted = Shuffled()
        fitted.sample = lambda count, rng: rng.permuted(np.tile(x, (count, 1)), axis=1)
        return fitted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"true_noise": "ar1"}, "takes phi and delta from a series.*ar1:phi=0.7,delta=1"),
        ({"true_noise": AR1(phi=0.5)}, "takes delta from a series"),
        ({"true_noise": Shuffled()}, "takes its draws from a series"),
        ({"true_noise": "ar1:phi=2,delta=1"}, "true_noise: phi must lie"),
        ({"true_noise": np.ones(40)}, "true_noise must be a known model"),
        ({"true_noise": lambda n: np.ones(n)}, "true_noise takes two arguments"),
        ({"true_noise": lambda n, rng: rng.random(n + 1)}, "true_noise must return n = 40 values"),
        ({"true_noise": lambda n, rng: None}, "true_noise must return n = 40 real numbers"),
        ({"signal": np.ones(39)}, r"not shape \(39,\)"),
        ({"signal": 0.5}, "signal must be a function"),
        ({"signal": np.full(40, np.nan)}, "finite values only"),
        ({"signal": np.sin}, "signal takes two arguments"),
        ({"signal": mc.study.sinusoid(11, 1)}, "at most 0.5 cycles per sample.*give 0.09091"),
        ({"missing": [3, 4]}, "missing must be n = 40 booleans"),
        ({"missing": np.arange(40) % 3 > 0}, "missing, true in the gaps, leaves too few"),
        ({"n": np.ones(40)}, r"Give len\(x\)"),
        ({"n": 5}, "n must be a whole number from 8"),
        ({"n_runs": 0}, "n_runs must be"),
        ({"confidence": 95}, "give 0.95"),
        ({"window": 41}, "window must be"),
        ({"workers": 0}, "workers must be"),
        ({"rng": -1}, "rng must be"),
        ({"corection": "none"}, "Did you mean 'correction'"),
        ({"n_surrogates": 5}, "too few for alpha"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mc.InputError, match=message):
        rate(**options)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("compare", {"tests": {}}, "tests must give each test a name"),
        ("compare", {"tests": [{}]}, "tests must give each test a name"),
        ("compare", {"tests": {"a": {"alpha": 5}}}, "In the test 'a': alpha"),
        ("power_curve", {"frequency": [], "amplitude": 1}, "frequency must be a number or"),
        ("power_curve", {"frequency": [0.1, 0.1], "amplitude": 1}, "twice"),
        ("power_curve", {"frequency": 0, "amplitude": 1}, "frequency must be a number above 0"),
        ("power_curve", {"frequency": 0.1, "amplitude": -1}, "amplitude must be"),
        ("power_curve", {"frequency": 0.1, "amplitude": 1, "phase": "0"}, "phase must be"),
        ("detectable_amplitude", {"frequency": 0.1, "power": 0.05}, "above alpha"),
        ("corrected_level", {}, "Use at least 20"),
    ],
)
def test_bad_input_of_one_study(study, options, message):
    with pytest.raises(mc.InputError, match=message):
        getattr(mc.study, study)(**SMALL | options)


def test_a_study_too_large_for_memory_is_not_started():
    with pytest.raises(mc.TooLargeError, match="Reduce n_runs"):
        rate(n_runs=10**14)
