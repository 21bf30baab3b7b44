import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcssa_framework import InputError
from mcssa_framework._series import as_series, frequency_unit, parse_band, parse_period

GAPPY = np.array([np.nan, 3, 1, 4, np.nan, 1, 5, 9, 2, 6, np.nan])
WITH_NONE = [None if np.isnan(v) else int(v) for v in GAPPY]


@pytest.mark.parametrize(
    "x",
    [
        GAPPY,
        GAPPY.astype("f4"),
        WITH_NONE,
        np.ma.masked_equal(np.nan_to_num(GAPPY).astype(int), 0),
        np.ma.masked_invalid(np.where(np.isnan(GAPPY), np.inf, GAPPY)),
        pd.Series(WITH_NONE, dtype="Int64"),
        pd.Series(WITH_NONE, dtype="Float64").astype(object),
        pd.DataFrame({"v": GAPPY}),
        xr.DataArray(GAPPY),
    ],
)
def test_gaps_are_kept_and_missing_ends_trimmed(x):
    series = as_series(x)
    np.testing.assert_array_equal(series.values, GAPPY[1:-1])
    np.testing.assert_array_equal(series.time, np.arange(1, 10))


def test_the_input_is_not_shared():
    x = xr.DataArray(np.arange(9.0), attrs={"units": "K"})
    series = as_series(x)
    series.values[:] = 0
    series.attrs.clear()
    xr.testing.assert_identical(x, xr.DataArray(np.arange(9.0), attrs={"units": "K"}))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.zeros(20), "constant"),
        (np.sin(np.arange(20)) ** 2 + np.cos(np.arange(20)) ** 2, "constant"),
        (np.arange(7), "too short.* 7 .* 8"),
        ([], "too short"),
        (np.full(20, np.nan), "too short"),
        (pd.Series([1.0], pd.to_datetime(["2000"])), "too short"),
        ([*range(8), *[np.nan] * 10, 1], "mostly missing: 10 of its 19"),
        ([*range(9), -np.inf], "infinite.*position 9"),
        (np.arange(9) * 1j, "complex"),
        ([*range(9), "7"], "item 9 is '7'"),
        (pd.Series(pd.date_range("2000", periods=9)), "real numbers"),
        (np.arange(9).astype("m8[D]"), "real numbers"),
        (np.ones((9, 2)), r"one-dimensional.*\(9, 2\)"),
        (xr.DataArray(np.ones((9, 2))), "one-dimensional"),
        (pd.DataFrame({"a": GAPPY, "b": GAPPY}), "2 columns"),
        ([[1, 2], [3]], "flat list"),
        (None, "NoneType"),
        ("data.csv", "read_series"),
    ],
)
def test_bad_series(x, message):
    with pytest.raises(InputError, match=message):
        as_series(x)


def test_what_only_looks_bad_is_accepted():
    for x in (1e9 + np.arange(8) * 1e-3, np.arange(8) * 1e-200, [*range(8), *[None] * 9, 1]):
        assert len(as_series(x).values) == len(x)
    assert as_series([2, 2, 2], min_length=3, allow_constant=True).values.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (12, "samples", 12),
        ("0.5", "years", 0.5),
        ("12 months", "years", 1),
        ("1y", "days", 365.25),
        ("365.25 Days", "years", 1),
        ("23 kyr", "years", 23_000),
        ("41000 years", "kyr", 41),
        ("1/2 year", "months", 6),
        ("2 m", "m", 2),
        (datetime.timedelta(hours=12), "days", 0.5),
        (np.timedelta64(6, "M"), "years", 0.5),
        (np.timedelta64(90, "m"), "hours", 1.5),
    ],
)
def test_period(value, unit, expected):
    assert parse_period(value, unit, "period") == pytest.approx(expected, rel=1e-14)


def test_period_in_a_model_calendar():
    assert parse_period("6 months", "days", "period", year_length=360) == 180


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, True, None, "", "soon", "1/0", "3 m"])
def test_bad_period_names_the_argument(value):
    with pytest.raises(InputError, match="remove_periods"):
        parse_period(value, "years", "remove_periods")


def test_units_need_a_series_with_units():
    with pytest.raises(InputError, match=r"counts time in samples.*dt="):
        parse_band("2-7 years", "samples")


@pytest.mark.parametrize(
    "band",
    [
        (0.125, 0.5),
        np.array([0.125, 0.5]),
        "0.125,0.5",
        "0.125-0.5",
        "1.25e-1 - 5e-1",
        "2-8 years",
        "8 to 2 yr",
        "24 months\u20138 years",
        ("8 years", "24 months"),
    ],
)
def test_band(band):
    assert parse_band(band, "years") == (0.125, 0.5)


@pytest.mark.parametrize(
    "band", [0.1, (0.3, 0.1), (-1, 1), (0, np.nan), (1, 2, 3), "2 years", (2, "7 years"), "0-7 y"]
)
def test_bad_band(band):
    with pytest.raises(InputError, match="band must"):
        parse_band(band, "years")


def test_frequency_unit():
    units = [frequency_unit(unit) for unit in ("years", "kyr", "samples", "ms")]
    assert units == ["cycles per year", "cycles per kyr", "cycles per sample", "cycles per ms"]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[
            (f"Age ({text})", "kyr")
            for text in (
                *("1000 yr BP", "10^3 yr", "10³ years", "1e3 a", "1,000 cal yr BP", "kYr BP"),
                *("thousands of years ago", "yr x 1000", "x1000 years", "k years", "kyr", "ka"),
            )
        ],
        ("Age (million years)", "Myr"),
        ("Age (Ga)", "Gyr"),
        ("Age (10^4 yr)", "10000 years"),
        ("Age (14C yr BP)", "years"),
        ("GICC05 age (yr b2k)", "years"),
        ("years before 2000", "years"),
        ("peak year", "years"),
        ("days since 1000-01-01 10:00:00", "days"),
    ],
)
def test_a_factor_in_the_name_scales_the_unit(name, unit):
    assert (
        as_series(pd.Series(np.arange(9.0), pd.Index(np.arange(9) * 2.5, name=name))).unit == unit
    )


def test_pandas_month_start_is_not_milliseconds():
    with pytest.raises(InputError, match="'1 month' or '1 ms'"):
        as_series(np.arange(9.0), dt="MS")


def test_bins_too_wide_name_resample():
    with pytest.raises(InputError, match="resample leaves"):
        as_series(np.arange(90.0), resample=50)
