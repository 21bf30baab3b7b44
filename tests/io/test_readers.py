"""Formats with a specification, through the hook for readers."""

import io
import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcssa_framework as mc

VALUES = np.round(np.sin(np.arange(30.0)) + 2.001, 3)
HOURS = pd.date_range("2021-06-01", periods=30, freq="h")


def read(content, *column, **options):
    return mc.read_series(io.BytesIO(content), *column, **options)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PARQUET = pd.DataFrame({"level": VALUES, "other": 1.5}, HOURS).to_parquet()


def test_parquet_also_within_a_zip():
    for content in (PARQUET, zipped({"x.parquet": PARQUET, "__MACOSX/._x": "-"})):
        x = read(content, "level")
        assert_array_equal(x, VALUES)
        assert_array_equal(x.time, HOURS)
    with pytest.raises(mc.InputError, match="holds 2 files"):
        read(zipped({"a.csv": "1", "b.csv": "2"}))
    with pytest.raises(mc.InputError, match="Cannot be read as parquet"):
        read(b"PAR1 damaged PAR1")


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(mc.InputError, match=r"mcssa-framework\[parquet\]"):
        read(PARQUET)


def test_a_light_curve_in_fits():
    from astropy.io import fits

    time = np.where(np.arange(30) == 3, np.nan, 1325.3 + np.arange(30) / 48)
    columns = [
        fits.Column("TIME", "D", "BJD - 2457000, days", array=time),
        fits.Column("FLUX", "E", "e-/s", array=VALUES),
    ]
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU.from_columns(columns)]).writeto(
        file := io.BytesIO()
    )
    x = read(file.getvalue())
    assert_allclose(x, np.delete(VALUES, 3), rtol=1e-6)
    assert (x.units, x.time.units) == ("e-/s", "days")


@pytest.mark.parametrize(("separator", "decimal"), [",.", ";,", ";.", "\t."])
def test_toa5(separator, decimal):
    head = '"TOA5","Meadow","CR1000"\n"TIMESTAMP","RECORD","AirT"\n"TS","RN","degC"\n"","","Avg"\n'
    rows = [
        f'"{t}",{k},{v if k != 4 else chr(34) + "NAN" + chr(34)}\n'
        for k, (t, v) in enumerate(zip(HOURS, VALUES, strict=True))
    ]
    x = read((head + "".join(rows)).replace(",", separator).replace(".", decimal).encode())
    np.testing.assert_allclose(x[5:], VALUES[5:])
    assert (x.name, x.units, int(x.isnull().sum())) == ("AirT", "degC", 1)
    assert_array_equal(x.time, HOURS)


def rings(name, first, widths):
    years = range(first, first + len(widths))
    starts = [year for year in years if year == first or year % 10 == 0]
    return "".join(
        f"{name:8}{start:4}"
        + "".join(
            f"{w:6}"
            for y, w in zip(years, widths, strict=True)
            if y >= start and y // 10 == start // 10
        )
        + "\n"
        for start in starts
    )


def test_tucson_in_both_units():
    title = "XYZ    1 Made-up Ridge\nXYZ    2 Nowhere  Pine  1000  1900 1999\nXYZ    3 Nobody\n"
    text = (
        title
        + rings("A1", 1897, [*range(100, 150), 999])
        + rings("LONGNAME", 1905, [*range(980, 1020), -9999])
    )
    first, second = (read(text.encode(), name) for name in ("A1", "LONGNAME"))
    assert_allclose(first, np.arange(100, 150) / 100)
    assert_allclose(second, np.arange(980, 1020) / 1000)
    assert (int(first.time[0]), int(second.time[-1]), first.units) == (1897, 1944, "mm")


def test_lipd():
    names = [("depth", "cm"), ("age", "yr BP"), ("d18O", "permil")]
    columns = [{"number": k, "variableName": n, "units": u} for k, (n, u) in enumerate(names, 1)]
    about = {"paleoData": [{"measurementTable": [{"filename": "a.csv", "columns": columns}]}]}
    rows = "".join(f"{k},{100 * k},{v}\n" for k, v in enumerate(VALUES))
    x = read(zipped({"bag/data/metadata.jsonld": json.dumps(about), "bag/data/a.csv": rows}))
    assert_array_equal(x, VALUES[::-1])
    assert (x.name, x.units, int(x.time[0])) == ("d18O", "permil", 2900)


class Mine:
    def recognises(self, content):
        return content.startswith(b"MINE")

    def read(self, content):
        return {name: pd.DataFrame({"v": k * VALUES}, HOURS) for k, name in enumerate("ab", 1)}


class Faulty:
    def recognises(self, content):
        raise KeyError


@pytest.fixture
def plugin():
    class Plugin:
        @mc.hookimpl
        def mcssa_readers(self):
            return {"faulty": Faulty, "mine": Mine}

    yield mc.register_plugin(Plugin)
    mc.unregister_plugin(Plugin)


def test_ones_own_reader_comes_before_the_guess(plugin):
    content = b"MINE\n1\n2\n3\n"
    with pytest.warns(mc.PluginWarning, match="'faulty' was skipped"):
        assert_array_equal(read(content, table="b"), 2 * VALUES)
    assert_array_equal(read(b"1\n2\n", reader="mine", table="a"), VALUES)
    assert_array_equal(read(content, reader="none"), [1, 2, 3])
    assert "mine" in mc.list_plugins().query("kind == 'reader'").name.values
