"""Each guess of the reader is checked against the rest of the file."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import mcssa_framework as mc
from mcssa_framework._cli import main
from mcssa_framework._series import as_series

pytestmark = pytest.mark.filterwarnings("ignore:Two-digit years")
V = np.round(np.sin(np.arange(400.0)) * 5 + 20.001, 3)
DAYS = pd.date_range("2010-01-01", periods=400)
MINUTES = pd.date_range("2019-03-05 22:00", periods=400, freq="min")


def text_of(heading, line, times, count=400):
    rows = [
        line.format(t=t, v=v, k=k) for k, (t, v) in enumerate(zip(times[:count], V, strict=False))
    ]
    return "\n".join([*filter(None, [heading]), *rows])


def read(text, *column, **options):
    return mc.read_series(io.StringIO(text), *column, **options)


@pytest.mark.parametrize(
    ("heading", "years", "oldest"),
    [
        ("Age (yr CE)", range(1700, 1800), 1700),
        ("age AD", range(1700, 1800), 1700),
        ("Age (A.D.)", range(1700, 1800), 1700),
        ("Age (yr C.E.)", range(1700, 1800), 1700),
        ("Year B.C.E.", range(200, 300), 299),
        ("Years B.P.", range(200, 300), 299),
        ("Year BCE", range(200, 300), 299),
        ("Age (yr BC)", range(-300, -200), -300),
        ("Age (yr BP before 1950 CE)", range(200, 300), 299),
    ],
)
def test_an_era_beats_the_word_age(heading, years, oldest):
    series = as_series(read(text_of(f"{heading},v", "{t},{v}", years)))
    assert (series.time[0], series.unit) == (oldest, "years")
    assert as_series(pd.Series(V[:100], pd.Index(years, name=heading))).time[0] == oldest


LAYOUTS = {
    "year first, as headed": ("site YYMMMDD up", "ABCD {t:%y%b%d} {v}", DAYS),
    "year first, as only that is even": ("site date up", "ABCD {t:%y%b%d} {v}", DAYS),
    "digits, day first": ("DDMMYY,up", "{t:%d%m%y},{v}", DAYS),
    "digits, month first": ("Date (MMDDYYYY),up", "{t:%m%d%Y},{v}", DAYS),
    "digits of the year and its day": ("YYYYDDD,up", "{t:%Y%j},{v}", DAYS),
    "day first": ("date,up", "{t:%d-%b-%y},{v}", DAYS),
    "a heading settles it": (
        "Date (DD/MM/YYYY),v",
        "{t:%d/%m/%Y},{v}",
        DAYS[[0, 1, 4, 10, 35, 40, 68]],
    ),
    "a day of the year too": (
        "",
        "{t.year} {t.day_of_year} {t.month} {t.day} {t.hour} {t.minute} {v}",
        MINUTES,
    ),
    "a logger's clock": ("", "{t.year},{t.day_of_year},{t:%H%M},{v}", MINUTES),
    "a zone's name": ("time,v", "{t:%Y-%m-%d %H:%M:%S}+0100 [Europe/Paris],{v}", MINUTES),
    "a colon": ("time(UTC),v", "{t:%Y%m%d:%H%M},{v}", MINUTES),
    "a line on the station": (
        '100001,"HILL",XX,-5.0\nDate (MM/DD/YYYY),Time (HH:MM),v',
        "{t:%m/%d/%Y},{t:%H:%M},{v}",
        MINUTES,
    ),
    "a short table above": (
        '"Line","Date","Marker"\n"1","13/03/2019","Here"\n\n"Epochs"\n"Line","Date","Time","v"',
        '"{k}","{t:%d/%m/%Y}","{t:%H:%M}","{v}"',
        MINUTES + pd.Timedelta(days=10),
    ),
}


@pytest.mark.parametrize(("heading", "line", "times"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_times_are_right(heading, line, times):
    x = read(text_of(heading, line, times))
    assert_array_equal(x.time, times)
    assert_array_equal(x, V[: len(times)])


def test_gaps_at_60_to_99_are_a_clock_and_years_are_none():
    series = as_series(read(text_of("", "{t.day}\t{t.hour}{t:%M}\t{v}", MINUTES)))
    assert (len(series.values), series.step) == (400, pytest.approx(1 / 1440))
    years = [*range(1930, 1960), *range(2000, 2020)]
    assert read(text_of("", "{t} {v}", years)).time.values.tolist() == years


def test_time_columns_that_disagree_are_a_question():
    text = "\n".join(
        ["date,MJD,v", *(f"{t:%Y-%m-%d},{55197 + 7 * k},{V[k]}" for k, t in enumerate(DAYS))]
    )
    with pytest.raises(mc.InputError, match="both give the time, and disagree"):
        read(text, "v")
    assert read(text, "v", time="MJD").time[1] == 55204


def test_a_heading_of_numbers_is_a_question():
    text = text_of("90001 2020 7001", "1 {k} {v}", DAYS)
    with pytest.raises(mc.InputError, match="--skip 1"):
        read(text, 3)
    assert_array_equal(read(text, 3, skip=1), V)


def test_rows_without_a_value():
    rows = text_of("time,v", "{t},{v}", MINUTES[::10]).splitlines()
    rows.insert(3, "2019-03-05 22:14:00,")
    assert len(as_series(read("\n".join(rows))).values) == 40
    gappy = [
        f"{t:%Y-%m-%d %H:%M} XYZ," + ("," if 100 < k < 300 else f"{V[k]},1")
        for k, t in enumerate(MINUTES)
    ]
    assert read("\n".join(["time,v,w", *gappy]), "v", time="none").size == 400


def test_rows_without_values_at_the_top_keep_the_heading():
    x = read("age (kyr BP),proxy\n0.0,\n1.0,\n" + text_of("", "{t},{v}", range(2, 30)))
    assert (x.name, int(x.time[0])) == ("proxy", 29)


def test_a_serial_number_is_no_unit():
    x = read(text_of('"Date Time","Temp, °C (LGR S/N: 111, SEN S/N: 111)"', "{t},{v}", MINUTES))
    assert (x.long_name, x.units) == ("Temp", "°C")


def test_replicates_have_a_time_and_it_is_never_advised_as_the_values():
    hours = np.arange(72) // 3 * 4
    assert read(text_of("ZT,expr", "{t},{v}", hours)).time.units == "hours"
    with pytest.raises(mc.InputError, match=r"time of replicates.*--time stage"):
        read(text_of("stage,expr", "{t},{v}", hours))
    with pytest.raises(mc.InputError, match="--column v"):
        read(text_of("date,count,v", "{t},{k},{v}", DAYS))


def test_the_advised_bin_is_the_records_own_step():
    times = pd.date_range("2020", periods=50, freq="h").insert(3, pd.Timestamp("2020-01-01 02:10"))
    with pytest.raises(mc.InputError, match="resample='1 hours'"):
        mc.detect(pd.Series(V[:51], times))


def test_every_line_is_counted(tmp_path):
    (tmp_path / "x.csv").write_text(
        "A title\n# A note\n" + text_of("date,v", "{t},{v}", DAYS, 30) + "\nThe end"
    )
    done = CliRunner().invoke(main, ["detect", str(tmp_path / "x.csv"), "-G", "19", "--no-extract"])
    assert "lines: 30 data, 1 heading, 3 other" in done.stderr
