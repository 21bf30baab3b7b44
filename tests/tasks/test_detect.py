import itertools
import json
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

import mcssa_framework as mc
import mcssa_plugins
from helpers import KNOWN, red_noise, wave
from mcssa_framework._base import memory
from mcssa_framework._io.reading.examples import load_example

X = red_noise(200) + wave(200, 0.2)


def test_the_papers_example_is_found_at_its_frequency():
    result = mc.detect(red_noise(1000) + wave(1000, 0.2, 0.4), 40, rng=0)
    assert result.mcssa.near(0.2).significant
    assert np.all(abs(result.frequency[result.significant] - 0.2) < 1 / 40)


@pytest.mark.parametrize(("name", "period"), [("sunspots", 11), ("elnino", 1)])
def test_the_examples_have_their_known_cycles(name, period):
    result = mc.detect(load_example(name), rng=0)
    assert result.period.units == "years"
    assert result.mcssa.near(1 / period).p_value == 0.001


@pytest.mark.parametrize("noise", ["ar1", KNOWN, "arma"])
def test_the_worker_count_changes_nothing(noise):
    x = red_noise(1000)
    first, *others = (
        mc.detect(
            x, 20, noise=noise, n_surrogates=299, workers=workers, rng=3, keep_surrogates=True
        )
        for workers in (1, 2, 5)
    )
    for other in others:
        xr.testing.assert_identical(first, other)
    assert len(np.unique(first.surrogate_contribution[:, 0])) == 299


def test_a_run_repeats_from_its_recorded_seed():
    for rng in (None, np.random.default_rng(0), np.random.SeedSequence(4)):
        first = mc.detect(X, rng=rng)
        xr.testing.assert_identical(first, mc.detect(X, rng=int(first.attrs["seed"])))
    assert not mc.detect(X, rng=1).upper.equals(mc.detect(X, rng=2).upper)


def test_a_generator_moves_on():
    rng = np.random.default_rng(0)
    assert mc.detect(X, rng=rng).seed != mc.detect(X, rng=rng).seed


def test_global_state_and_the_input_are_left_alone(two_blas_threads):
    def state():
        legacy = np.random.get_state()  # noqa: NPY002
        return legacy[1].tolist(), legacy[2], random.getstate(), threadpool_info(), x.tolist()

    x = X.copy()
    mc.detect(x, noise="arma", n_surrogates=19)  # Loads the libraries that are imported late.
    before = state()
    with ThreadPoolExecutor(3) as pool:
        list(
            pool.map(
                lambda noise: mc.detect(x, noise=noise, detrend=None), ["ar1", "arma", "white"]
            )
        )
    assert state() == before
    assert x.flags.writeable


@pytest.mark.parametrize("noise", ["ar1", "white", "arma"])
@given(exponent=st.integers(-30, 30), shift=st.floats(-1e4, 1e4), sign=st.sampled_from([-1, 1]))
def test_scale_and_shift_change_no_p_value(noise, exponent, shift, sign):
    first, moved = (
        mc.detect(x, 8, noise=noise, n_surrogates=39, cross_check=False, rng=0)
        for x in (X[:80], sign * 3.7**exponent * (X[:80] + shift))
    )
    np.testing.assert_array_equal(first.p_value, moved.p_value)


def test_names_options_and_objects_are_one_test():
    by_name = mc.detect(X, noise="ar1: delta=1, phi=0.7", correction="max:rule=quantile", rng=0)
    objects = {
        "noise": mcssa_plugins.AR1(phi=0.7, delta=1),
        "correction": mcssa_plugins.Max(rule="quantile"),
    }
    xr.testing.assert_identical(by_name, mc.detect(X, rng=0, **objects))
    assert by_name.noise == KNOWN


def test_default_window():
    assert mc.detect(X, n_surrogates=19).sizes["lag"] == 40
    assert mc.detect(red_noise(6000), n_surrogates=19).window == 1000


def test_the_step_scales_frequencies_and_bands():
    plain = mc.detect(X, band=(0.1, 0.3), rng=0)
    dated = pd.Series(X, pd.date_range("2000", periods=200, freq="MS"))
    for result in (
        mc.detect(X, dt=1 / 12, band=(1.2, 3.6), rng=0),
        mc.detect(dated, band="3.3333-10 months", rng=0),
    ):
        np.testing.assert_allclose(result.frequency, 12 * plain.frequency)
        np.testing.assert_array_equal(result.p_value, plain.p_value)


@pytest.mark.parametrize(
    ("rule", "basis", "tails", "est"), list(itertools.product("MSB", "TE", "12", ["", "Est"]))
)
@pytest.mark.filterwarnings("ignore::mcssa_framework.LevelWarning")
def test_every_code_of_the_paper(rule, basis, tails, est):
    options = mc.paper(rule + basis + tails + est, **({} if est else {"phi": 0.7, "delta": 1}))
    attrs = mc.detect(X, 10, n_surrogates=20, **options).attrs
    assert (
        attrs["correction"] == {"M": "max", "S": "none", "B": "bonferroni"}[rule] + ":rule=quantile"
    )
    assert attrs["basis"] == {"T": "theoretical", "E": "empirical"}[basis]
    assert attrs["alternative"] == {"1": "greater", "2": "two-sided"}[tails]
    assert attrs["noise"] == ("ar1:fit=ml,matched=false" if est else KNOWN)
    assert json.loads(attrs["detrend"]) is None


@pytest.mark.parametrize(
    ("code", "noise"), [("XT1", {}), ("MT1", {"phi": 0.7}), ("MT1est", {"phi": 0.7})]
)
def test_wrong_codes(code, noise):
    with pytest.raises(mc.InputError, match=code):
        mc.paper(code, **noise)


@pytest.mark.parametrize("basis", ["empirical", "toeplitz", lambda window, x: x[:window, None]])
def test_a_basis_from_the_data_warns_at_the_users_line(basis):
    with pytest.warns(mc.LevelWarning, match="liberal.*calibrate") as caught:
        result = mc.detect(X, basis=basis, n_surrogates=19)
    assert caught[0].filename == __file__
    assert "liberal" in result.mcssa.summary()


def test_progress_can_be_switched(capsys):
    mc.detect(X, progress=True)
    assert "Surrogates: 100%" in capsys.readouterr().err
    for progress in (False, None):
        mc.detect(X, progress=progress, n_surrogates=5000, cross_check=False)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1}, "window .* from 2 to 200"),
        ({"window": 201}, "window .* from 2 to 200"),
        ({"window": 10.5}, "window must be a whole number"),
        ({"alpha": 95}, "alpha .* between 0 and 1.* give 0.05"),
        ({"alpha": float("nan")}, "alpha"),
        ({"n_surrogates": 0}, "n_surrogates"),
        ({"alternative": "two_sided"}, "Did you mean 'two-sided'"),
        ({"window": 5, "band": (0.001, 0.002)}, "band.* holds no vector"),
        ({"weights": [-1] * 40}, "weights must be finite and 0 or more"),
        ({"weights": np.zeros(40)}, "weights are all zero"),
        ({"weights": lambda f: f > 0.4, "band": (0.1, 0.2)}, "all zero inside band"),
        ({"weights": [1, 2]}, "weights has 2 entries.* 40 vectors"),
        ({"weights": "equal"}, "equal-width"),
        ({"detrend": "lineal"}, "Did you mean 'linear'"),
        ({"detrend": True}, "detrend"),
        ({"remove_periods": [1.5]}, "remove_periods.* two steps"),
        ({"remove_periods": 200 / np.arange(1, 99)}, "Remove less"),
        ({"calibrate": 5}, "calibrate .* from 19"),
        ({"calibrate": True}, "calibrate"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng"),
        ({"dim": "time"}, "dim"),
        ({"noise": "ar1:phi=1"}, "phi .* between -1 and 1"),
        ({"noise": "ar1:phi=high"}, "phi must be a finite number"),
        ({"noise": "ar1:delta=1"}, "without phi"),
        ({"noise": "white:delta=0"}, "delta must be above 0"),
        ({"noise": "ar1:fit=mle"}, "'robust' or 'ml'"),
        ({"noise": "ar1:matched=no"}, "true or false"),
        ({"noise": "ar:phi=[0.9,0.2]"}, "not stationary"),
        ({"noise": "ar:order=3,phi=0.5"}, "order is 3"),
        ({"noise": "arfima:d=0.5"}, "d must lie"),
        ({"noise": mcssa_plugins.AR1}, r"Call it: AR1\(\)"),
        ({"noise": mcssa_plugins.Max()}, "fit_to"),
        ({"basis": "theoretical:frequency=0.6"}, "at most 0.5"),
        ({"basis": "theoretical:strength=2"}, "without frequency"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.detect(X, **options)


@pytest.mark.parametrize(
    ("x", "message"), [(np.arange(50.0), "Nothing is left"), (X * 1e100, "Multiply")]
)
def test_series_that_cannot_be_computed_with(x, message):
    with pytest.raises(mc.InputError, match=message):
        mc.detect(x, detrend="linear")


@pytest.mark.parametrize("basis", ["theoretical", "empirical", "toeplitz"])
def test_a_job_too_large_is_refused_with_its_estimate(basis, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16 * 10**9)
    with pytest.raises(mc.TooLargeError, match=r"about [\d,.]+ GB.* Reduce window"):
        mc.detect(red_noise(400_000), 200_000, basis=basis)
    with pytest.raises(mc.TooLargeError, match="Reduce n_surrogates"):
        mc.detect(X, n_surrogates=10**9)


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize("noise", ["ar1", "white", "ar", "arma", "arfima"])
@pytest.mark.parametrize(
    "x",
    [
        wave(120, 0.1),
        wave(120, 0.1234) + 5,
        (-1.0) ** np.arange(120),
        np.arange(120.0),
        np.eye(120)[60],
        np.eye(120)[0],
        red_noise(16),
    ],
    ids=["whole cycles", "sinusoid", "alternating", "ramp", "spike", "first", "short"],
)
def test_degenerate_series_give_numbers(x, noise):
    result = mc.detect(x, noise=noise, n_surrogates=19, rng=0)
    assert np.isfinite(result.p_value).all()
    assert np.isfinite(mc.extract(x, result).signal).all()


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize("noise", ["ar1", "white", "ar", "arma", "arfima:ar=true"])
@pytest.mark.slow
def test_every_combination_of_shipped_components_runs(noise):
    table, x = mc.list_plugins().query("provider == 'mcssa-framework'"), X[:60] + wave(60, 0.2, 3)
    names = [table.name[table.kind == kind] for kind in ("basis", "statistic", "correction")]
    for basis, statistic, correction in itertools.product(*names):
        components = {
            "noise": noise,
            "basis": basis,
            "statistic": statistic,
            "correction": correction,
        }
        result = mc.detect(x, 4, alpha=0.25, n_surrogates=39, rng=0, **components)
        np.testing.assert_array_equal(result.significant, result.p_value <= 0.25)
        np.testing.assert_array_equal(result.significant, result.contribution > result.upper)


@pytest.mark.parametrize("mark", [-999, np.float32(-99.99), 9999, 9.96921e36])
def test_a_missing_value_mark_left_in_an_array_is_reported(mark):
    x = red_noise(100)
    x[[20, 70]] = mark
    with pytest.warns(mc.MCSSAWarning) as caught:
        mc.detect(x, 10, n_surrogates=19, rng=0)
    assert any("marks missing values" in str(warning.message) for warning in caught)


def test_such_a_number_among_the_others_is_not():
    x = 50 * red_noise(100)
    assert mc.detect(x - x.min() - 999, 10, n_surrogates=19, rng=0).warnings == "[]"


def test_an_array_given_as_the_window_is_not_printed_whole():
    with pytest.raises(mc.InputError, match=r"^window must be .{0,120}$"):
        mc.detect(red_noise(600), red_noise(600))


def test_a_dataset_of_one_variable_works_and_the_advice_for_more_does(field):
    options = {"dim": "time", "n_surrogates": 19, "rng": 0}
    data = field[:, 1].to_dataset()
    xr.testing.assert_identical(mc.detect(data, **options), mc.detect(data.sst, **options))
    with pytest.raises(mc.InputError, match=r"as in x\['sst'\]"):
        mc.detect(data.assign(other=data.sst), **options)


def test_the_result_holds_the_surrogates_moments_and_single_p_values():
    result = mc.detect(
        red_noise(100), 8, alternative="two-sided", n_surrogates=39, keep_surrogates=True
    )
    draws = result.surrogate_contribution
    np.testing.assert_allclose(result.null_std, draws.std("surrogate", ddof=1))
    above = (draws >= result.contribution).sum("surrogate")
    np.testing.assert_allclose(
        result.p_single, np.minimum(np.minimum(above, 39 - above) + 1, 20) / 20
    )
