import click
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from mcssa_framework._cli.inputs import input_options, load_input


@click.command()
@input_options
@click.option("--window", default=5)
def command(**options):
    data = load_input(options)
    click.echo(f"{options} {data.values.tolist() if data.size < 9 else data.shape}")


def run(*arguments, text=None):
    return CliRunner().invoke(command, list(map(str, arguments)), input=text)


@pytest.mark.parametrize(
    ("text", "report"),
    [
        (
            "date,sst\n2001-01,1\n2001-02,-999\n2001-04,2\n2001-05,3",
            "column 'sst': 5 values, 2001-01 to 2001-05, step 1 month, 2 missing (marked -999)",
        ),
        ("2001-01-01 06:00,1\n2001-01-01 12:00,2.5", "step 6 hours, 0 missing"),
        ("age (ka),v\n1,1\n1.3,2\n2.7,5\n4.1,3", "1 to 4.1 kyr before present, not evenly spaced"),
        ("DJF 2001 1.5\nJFM 2001 2.5\nFMA 2001 0.5", "0 missing, 3-month running means"),
        ("2001 1.5*\n2002 2.5 new\n2003 0.5*", "0 missing, 2 flagged and kept, 1 with a note"),
        ("age,v\n1,1\n2,2\n2,5\n4,3", "1 at a repeated time"),
        ("1.5\nNA\n0.5", "3 values, no time axis, 1 missing"),
    ],
)
def test_it_says_what_it_read(text, report):
    result = run("-", text=text)
    assert result.stderr.startswith("Read standard input")
    assert report in result.stderr


def test_options_reach_the_reader_and_only_the_others_are_left():
    text = "1 2 3\nv~d~w\n1,500~01/02/2020~0\nX~02/02/2020~0\n7~03/02/2020~0\n8~04/02/2020~1"
    options = "--skip 1 --separator ~ --column v --time d --decimal . --missing X --missing 7"
    result = run("-", *options.split(), "--monthfirst", "--encoding", "ascii", text=text)
    assert result.stdout == "{'window': 5} [1500.0, nan, nan, 8.0]\n"
    assert "step 1 month" in result.stderr
    assert "nan" in run("-", "--empty-rows", "missing", text="1\n\n5\n2").stdout


def test_example():
    assert "309 values, 1700 to 2008" in run("--example", "sunspots").stderr


def test_field(tmp_path):
    values = np.array([[1.0, -5], [3, 4], [5, 6]])
    xr.DataArray(values, dims=("time", "lat"), name="t").to_netcdf(tmp_path / "a.nc")
    result = run(tmp_path / "a.nc", "--missing", "-5")
    assert "column 't': a field of 3 time by 2 lat" in result.stderr
    assert "[[1.0, nan], [3.0, 4.0]" in result.stdout


@pytest.mark.parametrize(
    "arguments", [(), ("-", "--example", "elnino"), ("--example", "elnino", "--column", "x")]
)
def test_usage_errors(arguments):
    result = run(*arguments)
    assert result.exit_code == 2
    assert "--example" in result.stderr


@pytest.mark.parametrize(
    ("heading", "report"),
    [("depth,kyr,y", "0 to 22 kyr, step 2 kyr"), ("depth,z,y", "0 to 55 by 'depth', step 5")],
)
def test_a_named_time_beats_a_depth_and_the_choice_is_shown(heading, report):
    rows = [f"{5 * k},{2 * k},{k % 5}" for k in range(12)]
    assert report in run("-", "--column", "y", text="\n".join([heading, *rows])).output
