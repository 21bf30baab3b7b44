"""Workbooks, netCDF files and the built-in examples."""

import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcssa_framework import InputError, read_series
from mcssa_framework._io.reading.examples import load_example
from mcssa_framework._io.reading.read import read_any
from mcssa_framework._series import as_series

MONTHS = pd.date_range("2001", periods=24, freq="MS", unit="us")
VALUES = np.random.default_rng(2).normal(size=24).round(6)
SERIES = xr.DataArray(VALUES, {"time": MONTHS}, name="sst", attrs={"units": "K"})
IN_BOOK = SERIES.assign_coords(time=MONTHS.as_unit("us"))


def test_workbook_with_notes_and_an_offset_table(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Made up", 2024]}).to_excel(book, sheet_name="Notes", index=False)
        SERIES.to_dataframe().to_excel(book, sheet_name="Data", startrow=3, startcol=2)
    xr.testing.assert_equal(read_series(path), IN_BOOK)


def test_several_sheets_need_a_choice(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        SERIES.to_dataframe().to_excel(book, sheet_name="North")
        (-SERIES).to_dataframe().to_excel(book, sheet_name="South")
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read_series(path)
    xr.testing.assert_equal(read_series(path, sheet="south"), -IN_BOOK)
    xr.testing.assert_equal(read_series(path, sheet=1), IN_BOOK)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_series(tmp_path, engine):
    path = tmp_path / "no_suffix"
    dataset = SERIES.expand_dims(lat=[5.0]).to_dataset()
    dataset.assign(time_bnds=(("time", "two"), np.ones((24, 2)))).to_netcdf(path, engine=engine)
    for source in (path, io.BytesIO(path.read_bytes())):
        series = read_series(source)
        xr.testing.assert_equal(series.drop_vars("lat"), SERIES)
        assert series.attrs["units"] == "K"


def test_netcdf_with_undeclared_marks_and_months_since(tmp_path):
    values = np.where(np.arange(24) == 3, -99.99, VALUES).astype("f4")
    time = ("time", np.arange(24) + 0.5, {"units": "months since 1960-01-01"})
    xr.Dataset({"v": ("time", values)}, {"time": time}).to_netcdf(tmp_path / "a.nc")
    series = as_series(read_series(tmp_path / "a.nc"))
    assert (series.step, series.unit) == (1 / 12, "years")
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [3]


def test_netcdf_time_kept_as_a_variable(tmp_path):
    dataset = xr.Dataset({"v": ("row", VALUES), "when": ("row", MONTHS)})
    dataset.to_netcdf(tmp_path / "a.nc")
    assert as_series(read_series(tmp_path / "a.nc", time="when")).step == 1 / 12


def test_netcdf_field_stays_on_disk(tmp_path):
    path, field = tmp_path / "a.nc", SERIES.expand_dims(lat=[0.0, 5.0])
    xr.Dataset({"sst": field, "index": SERIES}).to_netcdf(path)
    with pytest.raises(InputError, match=r"'sst', 'index'.*--column"):
        read_series(path)
    with pytest.raises(InputError, match="is a field"):
        read_series(path, "sst")
    opened = read_any(path, column="sst")
    assert not opened.variable._in_memory
    xr.testing.assert_equal(opened, field)


def test_examples():
    elnino, sunspots = (as_series(load_example(name)) for name in ("elnino", "sunspots"))
    assert (len(elnino.values), elnino.step, elnino.unit) == (732, 1 / 12, "years")
    assert elnino.time[np.argmax(elnino.values)].year == 1998
    assert (len(sunspots.values), sunspots.step, sunspots.unit) == (309, 1, "years")
    assert sunspots.time[np.argmax(sunspots.values)] == 1957
    with pytest.raises(InputError, match="'elnino' or 'sunspots'"):
        load_example("co2")


def test_examples_leave_the_warning_filters_alone(monkeypatch):
    from statsmodels.datasets import sunspots

    def load(real=sunspots.load_pandas):
        warnings.filterwarnings("always", "as statsmodels does on its first import")
        return real()

    monkeypatch.setattr(sunspots, "load_pandas", load)
    before = list(warnings.filters)
    load_example("sunspots")
    assert warnings.filters == before


def test_imports_stay_light():
    code = """
import sys
import mcssa_framework._io.writing
assert "numpy" not in sys.modules
from mcssa_framework._series import as_series
as_series(list(range(9)), dt="1 month")
assert "pandas" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_tutorial_file():
    series = read_series(Path(__file__).parents[2] / "docs" / "data" / "harbour_temperature.txt")
    assert (series.size, int(series.isnull().sum())) == (718, 14)
