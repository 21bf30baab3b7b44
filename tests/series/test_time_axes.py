import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mcssa_framework import InputError
from mcssa_framework._series import as_series, parse_period, time_grid

N = 120
K = np.arange(N)


def noise(n=N):
    return np.random.default_rng(0).normal(size=n)


def dates(freq, start="2001-03-20", n=N, **options):
    return pd.date_range(start, periods=n, freq=freq, **options)


def model_dates(freq, calendar):
    return xr.date_range("0001", periods=N, freq=freq, calendar=calendar, use_cftime=True)


def decimal_years(t):
    return t.year + (t.day_of_year - 1 + t.hour / 24) / (365 + t.is_leap_year)


AXES = {
    "month start": (dates("MS"), 1 / 12, "years"),
    "month end": (dates("ME"), 1 / 12, "years"),
    "last working day": (dates("BME"), 1 / 12, "years"),
    "mid-month": (
        dates("MS") + pd.to_timedelta(dates("MS").days_in_month / 2, "D"),
        1 / 12,
        "years",
    ),
    "mean months": (dates("43830min", "2001"), 1 / 12, "years"),
    "months moved to UTC": (dates("MS", tz="Europe/London").tz_convert("UTC"), 1 / 12, "years"),
    "quarters": (dates("QE"), 0.25, "years"),
    "five years": (dates("5YS", "1200", unit="s"), 5, "years"),
    "thirty days": (dates("30D"), 30, "days"),
    "weeks": (dates("W"), 7, "days"),
    "days across summer time": (dates("D", tz="Europe/Paris"), 1, "days"),
    "hours across summer time": (dates("h", "2001-10-26", tz="Europe/Paris"), 1 / 24, "days"),
    "milliseconds": (dates("10ms"), 0.01 / 86400, "days"),
    "date objects": (pd.Index(dates("D").date), 1, "days"),
    "ISO text": (dates("MS").strftime("%Y-%m"), 1 / 12, "years"),
    "monthly periods": (dates("MS").to_period("M"), 1 / 12, "years"),
    "yearly periods": (dates("YS").to_period("Y"), 1, "years"),
    "daily periods": (dates("D").to_period("D"), 1, "days"),
    "durations": (pd.to_timedelta(6 * K, "h"), 0.25, "days"),
    "360-day months": (model_dates("MS", "360_day"), 1 / 12, "years"),
    "no-leap days": (model_dates("D", "noleap"), 1, "days"),
    "years": (pd.Index(1900 + K, name="Year"), 1, "years"),
    "months in two decimals": (pd.Index((1950 + (K + 0.5) / 12).round(2)), 1 / 12, "years"),
    "true months in decimals": (pd.Index(decimal_years(dates("MS"))), 1 / 12, "years"),
    "single precision": (pd.Index((1950 + K / 12).astype("f4")), 1 / 12, "years"),
    "ages": (pd.Index(20 * K[::-1], name="age"), 20, "years"),
    "ages in kyr": (pd.Index(K[::-1] / 10, name="age_ka"), 0.1, "kyr"),
    "seconds": (pd.Index(K / 250, name="t (s)"), 0.004, "seconds"),
    "bare numbers": (pd.Index(K * 0.3), 0.3, "time units"),
    "what dropna leaves": (pd.Index(K + 5), 1, "samples"),
}


@pytest.mark.parametrize("axis", AXES)
def test_axis_in_either_order_and_with_absent_rows(axis):
    index, step, unit = AXES[axis]
    x = pd.Series(noise(), index)
    absent = np.isin(K, [3, 4, 50, 77])
    whole = as_series(x)
    for series, expected in (
        (whole, x),
        (as_series(x.iloc[::-1]), x),
        (as_series(x[~absent]), x.mask(absent)),
    ):
        assert (series.step, series.unit) == (pytest.approx(step, rel=1e-9), unit)
        np.testing.assert_array_equal(series.values, expected)
        assert type(series.time) is type(whole.time)
        assert list(series.time[~absent]) == list(whole.time[~absent])
        assert xr.DataArray(series.values, [("time", series.time)]).indexes["time"].is_unique


@pytest.mark.parametrize("axis", ["month end", "days across summer time", "360-day months", "ages"])
def test_absent_rows_get_their_true_labels(axis):
    x = pd.Series(noise(), AXES[axis][0])
    assert list(as_series(x.iloc[K % 7 != 3]).time) == list(x.index)


@pytest.mark.parametrize(
    ("freq", "days", "decimals"), [("D", 1, 3), ("D", 1, 12), ("h", 1 / 24, 5)]
)
def test_days_in_decimal_years_keep_their_step_across_leap_years(freq, days, decimals):
    years = np.round(decimal_years(dates(freq, "1999", round(1200 / days))), decimals)
    series = as_series(pd.Series(noise(len(years)), years))
    assert not np.isnan(series.values).any()
    assert parse_period("1 day", series.unit, "p") / series.step == pytest.approx(1 / days)


def test_a_model_year_is_as_long_as_its_calendar_says():
    assert time_grid(model_dates("D", "360_day")).year_length == 360
    grid = time_grid(pd.Index((2000 + np.arange(9000) / 365).round(5)))
    assert (grid.step, grid.year_length) == (1 / 365, 365)


def test_units_attribute_and_ages():
    time = ("time", K * 2.0, {"units": "kyr BP"})
    series = as_series(
        xr.DataArray(noise(), {"time": time}, name="d18O", attrs={"units": "permil"})
    )
    assert (series.unit, series.time[0], series.values[0]) == ("kyr", 238, noise()[-1])
    assert series.time_attrs == {"units": "kyr BP", "long_name": "age"}
    assert (series.name, series.attrs) == ("d18O", {"units": "permil"})
    assert time_grid(xr.DataArray(K / 2, dims="z", attrs={"units": "m"})).unit == "m"


@pytest.mark.parametrize("wrap", [list, np.asarray, pd.Series, xr.DataArray])
@pytest.mark.parametrize(
    ("dt", "step", "unit"),
    [
        (None, 1, "samples"),
        (0.5, 0.5, "time units"),
        ("1/12", 1 / 12, "time units"),
        ("3 months", 0.25, "years"),
        (pd.Timedelta("6h"), 0.25, "days"),
    ],
)
def test_step_without_a_time_axis(wrap, dt, step, unit):
    series = as_series(wrap(noise()), dt=dt)
    assert (series.step, series.unit, series.time[2]) == (step, unit, 2 * step)


def test_dt_may_confirm_an_axis_or_give_it_a_unit_but_not_contradict_it():
    monthly = pd.Series(noise(), dates("MS"))
    assert as_series(monthly, dt="1 month").step == as_series(monthly, dt=0.0833).step == 1 / 12
    assert as_series(pd.Series(noise(), K * 3.0), dt="3 months").unit == "months"
    assert as_series(pd.Series(noise()).iloc[10:], dt="2 days").step == 2
    for x in (monthly, pd.Series(noise(), K * 3.0)):
        with pytest.raises(InputError, match="contradicts"):
            as_series(x, dt=1)


UNEVEN = np.cumsum(np.random.default_rng(1).uniform(0.3, 1.7, N))


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (UNEVEN, "unevenly.*resample="),
        (K + np.random.default_rng(2).uniform(-0.2, 0.2, N), "unevenly"),
        ((UNEVEN * 20).round(), "unevenly"),
        (np.append(K[:-1], 40.5), "unevenly"),
        (np.where(K < 60, K, K + 0.4), "unevenly"),
        (dates("SMS"), "unevenly"),
        (pd.Timestamp("2000") + pd.to_timedelta(UNEVEN, "D"), "unevenly"),
        (np.append(K[:-1], 10**15), "unevenly"),
        (np.append(K[:-1], 500), "mostly missing"),
        (np.append(K[:-1], 7), "repeated stamp.* 7"),
        (np.append(K[:-1], np.nan), "missing or infinite stamp"),
        ([f"row {k}" for k in K], "must hold numbers, dates"),
        (pd.MultiIndex.from_arrays([K, K]), "must hold numbers, dates"),
    ],
)
def test_bad_axis(index, message):
    with pytest.raises(InputError, match=message):
        as_series(pd.Series(noise(), index))


@pytest.mark.parametrize(("resample", "rule"), [("1 month", "MS"), ("3 months", "QS"), (10, "10D")])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_resampled_dates_agree_with_pandas(resample, rule, zone):
    times = pd.Timestamp("2000-02-11", tz=zone) + pd.to_timedelta(UNEVEN * 7, "D")
    x = pd.Series(noise(), times).drop(times[40:50])
    series, expected = as_series(x, resample=resample), x.resample(rule).mean()
    np.testing.assert_allclose(series.values, expected)
    assert list(series.time) == list(expected.index)
    assert (series.step, series.unit) == {"MS": (1 / 12, "years"), "QS": (0.25, "years")}.get(
        rule, (10, "days")
    )


@given(width=st.floats(1.5, 9), name=st.sampled_from(["year", "age"]), start=st.floats(-50, 50))
def test_samples_are_listed_with_their_bins_and_true_times(width, name, start):
    x = pd.Series(noise(), pd.Index(start + UNEVEN, name=name)).mask((K < 9) | (K % 11 == 0))
    series = as_series(x, resample=width)
    kept = x.dropna().sort_index(ascending=name == "year")
    means = kept.groupby(series.sample_bins).mean().reindex(range(len(series.values)))
    np.testing.assert_allclose(series.values, means)
    np.testing.assert_allclose(
        series.sample_times * width,
        abs(kept.index - series.time[0]) * np.sign(series.sample_times),
        atol=1e-9,
    )
    assert np.abs(series.sample_times - series.sample_bins).max() <= 0.5 + 1e-6
    assert (np.diff(series.sample_times) > 0).all()


def test_stamps_that_jitter_around_bin_edges_stay_one_to_a_bin():
    x = pd.Series(noise(), K + np.random.default_rng(2).uniform(-0.2, 0.2, N))
    series = as_series(x, resample=1)
    np.testing.assert_array_equal(series.values, x)
    np.testing.assert_array_equal(series.time, K)


def test_resampling_an_even_series():
    yearly = noise().reshape(10, 12).mean(axis=1)
    for x, dt in (
        (noise(), "1 month"),
        (pd.Series(noise(), 1950 + K / 12), None),
        (pd.Series(noise(), model_dates("MS", "noleap")), None),
        (pd.Series(noise(), dates("MS", "2000").to_period("M")), None),
    ):
        np.testing.assert_allclose(as_series(x, dt=dt, resample="1 year").values, yearly)
    with pytest.raises(InputError, match="resample is too fine"):
        as_series(noise(), resample=1e-9)


def test_one_grid_serves_many_rows():
    field = xr.DataArray(np.outer([1, 2], noise()), {"time": dates("MS")[::-1]}, ("row", "time"))
    grid = pickle.loads(pickle.dumps(time_grid(field["time"])))
    assert (len(grid), grid.step, grid.unit) == (N, 1 / 12, "years")
    field[1, -3:] = np.nan
    series = grid.series(field.values[1])
    np.testing.assert_array_equal(series.values, 2 * noise()[::-1][3:])
    assert (series.start, series.time[0]) == (3, dates("MS")[3])
    assert time_grid(field["row"]).unit == "samples"
    with pytest.raises(InputError, match="9 values"):
        grid.series(noise(9))


@given(
    seed=st.integers(0, 99),
    resample=st.sampled_from([None, 2, 3.5]),
    backwards=st.booleans(),
    dtype=st.sampled_from(["f4", "f8"]),
)
def test_rows_with_the_same_gaps_go_on_the_grid_as_each_does_alone(
    seed, resample, backwards, dtype
):
    rng = np.random.default_rng(seed)
    times = np.delete(np.arange(60.0), rng.choice(60, seed % 3))[:: -1 if backwards else 1]
    grid = time_grid(xr.DataArray(times, {"t": times}).t, resample=resample)
    rows = rng.normal(size=(4, len(times)))
    rows[2], rows[3, ::2] = 1 + 1e-8 * rows[2], np.inf
    rows[:, rng.random(len(times)) < 0.2] = np.nan
    values, accepted = grid.alike(rows := rows.astype(dtype))
    assert accepted.tolist() == [True, True, dtype == "f8", False]
    for row in np.flatnonzero(accepted):
        np.testing.assert_allclose(values[row], grid.series(rows[row]).values, atol=1e-14)
