"""Several series in each form that a user may hold, and the way back to that form."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mcssa_framework as mc
from mcssa_framework._results.channels import layout_of, off_channels, on_channels
from mcssa_framework._series.channels import as_channels, channel_table

MONTHS = pd.date_range("2000", periods=30, freq="MS")
VALUES = np.random.default_rng(0).standard_normal((30, 6))
FRAME = pd.DataFrame(VALUES, MONTHS, list("abcdef"))
FIELD = xr.DataArray(
    VALUES.reshape(30, 2, 3),
    {"time": MONTHS, "lat": [10, 20], "lon": ("lon", [1.0, 2, 3], {"units": "degrees_east"})},
    ("time", "lat", "lon"),
    "sst",
    {"units": "K"},
)
VARIABLES = FRAME.rename_axis("time").to_xarray()


@pytest.mark.parametrize(
    ("x", "channels", "columns", "dims"),
    [
        (VALUES, True, range(6), ["channel"]),
        (VALUES.tolist(), [4, 1], [4, 1], ["channel"]),
        (FRAME, True, range(6), ["channel"]),
        (FRAME[::-1].assign(note="text"), ["c", "a"], [2, 0], ["channel"]),
        (FRAME.rename_axis(columns="station"), "station", range(6), ["station"]),
        (VARIABLES, True, range(6), ["channel"]),
        (VARIABLES, ["f", "b"], [5, 1], ["channel"]),
        (FIELD, True, range(6), ["lat", "lon"]),
        (FIELD.transpose("lat", "time", "lon"), ["lon", "lat"], range(6), ["lat", "lon"]),
        (FIELD.isel(lat=1).T.rename(time="t"), "lon", [3, 4, 5], ["lon"]),
        (FIELD.stack(cell=["lat", "lon"]), "cell", range(6), ["cell"]),
        (FIELD.to_dataset(), True, range(6), ["lat", "lon"]),
        (FIELD.to_dataset("lat").rename({10: "u", 20: "v"}), "lon", range(6), ["channel", "lon"]),
        (FRAME["b"], None, [1], []),
    ],
)
def test_every_form_gives_the_same_rows(x, channels, columns, dims):
    found = as_channels(x, channels)
    assert_array_equal(found.values, VALUES[:, columns].T)
    assert list(found.layout.sizes) == dims
    assert found.grid.step == (1 if isinstance(x, list | np.ndarray) else 1 / 12)


def test_gaps_and_ends_belong_to_each_channel():
    frame = FRAME[["a", "b"]].drop(MONTHS[12])
    frame.iloc[:2, 0] = frame.iloc[:5, 1] = frame.iloc[-3:, 0] = frame.iloc[8, 1] = np.nan
    found = as_channels(frame, True)
    assert_array_equal(found.grid.time, MONTHS[2:])
    assert [(s.name, s.start, len(s.values)) for s in found.series] == [("a", 0, 25), ("b", 3, 25)]
    assert_array_equal(found.values.T, frame.reindex(MONTHS[2:]))
    assert_array_equal(as_channels(frame, True, trim=False).values.T, frame.reindex(MONTHS))
    masked = as_channels(np.ma.masked_greater(VALUES, 1.5), True, dt="1 day", trim=False)
    assert_array_equal(masked.values.T, np.where(VALUES > 1.5, np.nan, VALUES))
    assert masked.grid.unit == "days"


def test_land_is_dropped_and_comes_back():
    field = FIELD.where((FIELD.lat != 10) | (FIELD.lon != 2))
    found = as_channels(field, True)
    assert [s.name for s in found.series][:2] == ["lat=10, lon=1.0", "lat=10, lon=3.0"]
    back = on_channels(found.values.T, ("time", ...), found.layout, found.attrs)
    xr.testing.assert_identical(back.assign_coords(time=MONTHS).rename("sst"), field)
    layout = layout_of(back, ["time"])
    assert_array_equal(off_channels(back.T, (..., "time"), layout), found.values)
    flags = on_channels(np.ones(5, bool), (...,), layout, fill=False)
    assert flags.values.tolist() == [[True, False, True], [True] * 3]
    with pytest.raises(mc.InputError, match="Rename it"):
        on_channels(found.values, (..., "lat"), layout)


def test_only_coordinates_of_channels_are_kept():
    x = FIELD.assign_coords(flag=FIELD > 0, area=FIELD[0].drop_vars("time"), height=2)
    assert set(as_channels(x, True).layout.coords) == {"lat", "lon", "area"}


def test_coordinates_do_not_name_variables_that_were_left_behind():
    x = FIELD.assign_coords(lon=FIELD.lon.assign_attrs(bounds="lon_bnds"))
    back = on_channels(np.arange(6), (...,), as_channels(x, True).layout)
    assert back.lon.attrs == {"units": "degrees_east"}


def test_units_are_shared_or_kept_by_channel():
    x = xr.Dataset({"a": FIELD[:, 0, 0].drop_vars("lon"), "b": FIELD[:, 0, 1].drop_vars("lon")})
    assert as_channels(x, True).attrs == {"units": "K"}
    x.b.attrs["units"] = "hPa"
    found = as_channels(x, True)
    assert "units" not in found.attrs
    assert [s.attrs["units"] for s in found.series] == ["K", "hPa"]
    assert on_channels([1, 2], (...,), found.layout).channel_units.values.tolist() == ["K", "hPa"]


def test_a_lazy_field_stays_lazy_until_its_values_are_needed():
    pytest.importorskip("dask")
    assert channel_table(FIELD.chunk(lat=1), True)[0].chunks
    assert_array_equal(as_channels(FIELD.chunk(lat=1), True).values, VALUES.T)


def test_dim_and_resample_take_effect():
    bare = xr.DataArray(VALUES.T, dims=("a", "b"))
    assert_array_equal(as_channels(bare, True, dim="b").values, VALUES.T)
    found = as_channels(FRAME, True, resample="3 months")
    np.testing.assert_allclose(found.values.T, VALUES.reshape(10, 3, 6).mean(axis=1))


@pytest.mark.parametrize(
    ("x", "channels", "message"),
    [
        (FRAME, None, "channels=True"),
        (FIELD, None, "channels=True"),
        (FRAME, ["a", "z"], "'z', which is no column"),
        (FRAME, ["a", "a"], "each one once"),
        (FRAME, [], "each one once"),
        (FRAME.set_axis(list("aabcde"), axis=1), True, "each named once"),
        (FRAME.reset_index(), True, "Channel index: .* make the times the index"),
        (FRAME.assign(c=1.0), True, "Channel c: x is constant"),
        (FRAME.assign(c=np.inf), True, "Channel c: .* infinite"),
        (FRAME * np.nan, True, "no values"),
        (FRAME["a"], True, "leave channels out"),
        (VALUES.T, True, "too short"),
        ([[1, 2], [3]], True, "unequal lengths"),
        (FIELD, "lat", r"leaves \['time', 'lon'\]"),
        (FIELD, ["time", "lat"], "every dimension of x but time"),
        (FIELD, "latt", "Did you mean 'lat'"),
        (FIELD[:, 0, 0], True, "one series"),
        (FIELD[:, :0], True, "empty"),
        (xr.DataArray(VALUES), True, "not clear which"),
        (VARIABLES.assign(sst=FIELD), True, "same dimensions"),
    ],
)
def test_refusals(x, channels, message):
    with pytest.raises(mc.InputError, match=message):
        as_channels(x, channels)
