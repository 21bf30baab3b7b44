"""A file that reads two ways is refused, and the option that the message names settles it."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcssa_framework import InputError, read_series
from mcssa_framework._io.reading import marks

VALUES = np.random.default_rng(1).normal(size=20).round(2)


def read(text, **options):
    return read_series(io.BytesIO(text.encode()), **options)


def yearly(values):
    return "year,v\n" + "".join(f"{2000 + i},{v}\n" for i, v in enumerate(values))


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("year,a,b\n2001,1.5,7\n2002,2.5,3", "'a', 'b'.*--column", {"column": "B"}, [7, 3]),
        ("2001 1.5 7\n2002 2.5 3", "'2', '3'.*--column", {"column": 2}, [1.5, 2.5]),
        ("co2,v\n310,4\n311.7,2\n312,5", "--time none", {"time": "none", "column": 2}, [4, 2, 5]),
        ("depth,v\n3,4\n1.7,2\n1.5,5", "--time depth", {"time": "depth"}, [5, 2, 4]),
        ("age1,age2,v\n1,9,4.5\n2,8,3.5", "--time", {"time": "age2", "column": "v"}, [4.5, 3.5]),
        ('year,v\n2001,"1,234"\n2002,987', "--decimal", {"decimal": "."}, [1234, 987]),
        ("year,v\n2001,1.234\n2002,987", "--decimal", {"decimal": ","}, [1234, 987]),
        ("flow\n11,5\n12,7\n13,1", "--separator", {"separator": ","}, [5, 7, 1]),
        ("flow\n11,5\n12,7\n13,1", "--decimal", {"decimal": ","}, [11.5, 12.7, 13.1]),
        ("1.5\n\n2.5\n0.5", "Line 2.*--empty-rows", {"empty_rows": "skip"}, [1.5, 2.5, 0.5]),
        ("1.5\n\n2.5\n0.5", "Line 2", {"empty_rows": "missing"}, [1.5, np.nan, 2.5, 0.5]),
        (yearly([1, "M", 3]), "Line 3: 'M'.*--missing M", {"missing": "M"}, [1, np.nan, 3]),
        ("7 8 9 1\n2001 4.5\n2002 1.5", "Line 1.*--skip", {"skip": 1}, [4.5, 1.5]),
        (
            "date,v\n2001_01_05,4\n2001_01_09,3",
            "--time none",
            {"time": "none", "column": 2},
            [4, 3],
        ),
        ("2\n4.5\n1.5", "--skip 1", {"skip": 1}, [4.5, 1.5]),
        ("2001~4.5\n2002~1.5", "--separator", {"separator": "~"}, [4.5, 1.5]),
        ("year,v\n2001,4\n2001,3", "lines 2 and 3", {"time": "none", "column": "v"}, [4, 3]),
    ],
)
def test_the_named_option_settles_it(text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    np.testing.assert_array_equal(read(text, **options), expected)


def test_day_against_month():
    text = "".join(f"0{day}/03/2020,{day}\n" for day in range(1, 10))
    with pytest.raises(InputError, match=r"01/03/2020.*--dayfirst.*--monthfirst"):
        read(text)
    assert str(read(text, dayfirst=True).time.values[1])[:10] == "2020-03-02"
    assert str(read(text, dayfirst=False).time.values[1])[:10] == "2020-02-03"


@pytest.mark.parametrize(
    ("values", "mark"),
    [(VALUES, -99), (VALUES, -888), (VALUES * 900, -999), (VALUES * 5 + 50, 99.9)],
)
def test_doubtful_mark(values, mark):
    text = yearly([*values[:5], mark, *values[5:]])
    with pytest.raises(InputError, match=f"--missing {mark}.*--missing none"):
        read(text)
    assert np.isnan(read(text, missing=mark)[5])
    assert read(text, missing="none")[5] == mark


def test_minus_one_among_amounts_is_doubtful():
    with pytest.raises(InputError, match="--missing -1"):
        read(yearly([*np.abs(VALUES * 30).round(1), -1, -1, -1, 2]))


def test_nines_among_their_like_are_values():
    values = [98.2, 99.9, 101.3, 99, 100.4, 97.5, 99.99]
    np.testing.assert_array_equal(read(yearly(values)), values)


def test_a_mark_that_the_file_announces_needs_no_option():
    assert np.isnan(read("# Missing: -99\n" + yearly([*VALUES, -99, 1]))[-2])


def test_time_from_columns_with_unknown_names():
    series = read("v,b,a\n1.5,12,2001\n0.5,1,2002", time="a,b")
    assert [str(t)[:7] for t in series.time.values] == ["2001-12", "2002-01"]


def test_the_unit_of_an_uneven_time_can_be_given():
    text = "4010.03 14.2\n4013.8 14.5\n4027.7 14.3"
    assert read(text, time_unit="d").time.attrs == {"units": "days"}
    ages = read(text, time_unit="kyr BP").time
    assert (ages.units, float(ages[0])) == ("kyr before present", 4027.7)
    for text, message in (("2001-01,4\n2001-02,3", "are dates"), ("4.5\n1.5", "--dt")):
        with pytest.raises(InputError, match=message):
            read(text, time_unit="days")


def test_encoding_option():
    data = "year,ωμέγα\n2001,1\n2002,3".encode("cp1253")
    assert read_series(io.BytesIO(data), encoding="cp1253").name == "ωμέγα"
    with pytest.raises(InputError, match="--encoding"):
        read_series(io.BytesIO(data), encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b", "No rows of numbers"),
        ("\x00\x01\x02\x03\x04\x05\x00", "--encoding"),
        ("PK\x03\x04 broken", "xlsx"),
        ("CDF\x01 broken", "netCDF"),
        ("year\n2001\n2002", "None of the columns"),
        (yearly([-999, -999]), "Every value"),
        (yearly(["<0.1", 2, 3]), "Line 2: '<0.1'"),
        ("v\n1.5\n2.5\n3.5x", "Line 4"),
        ("year,v\n2oo1,4.5\n2002,1\n2003,2", "Line 2"),
        ("year,v\nunknown,4.5\n2002,1\n2003,2", "Line 2"),
        ("when,v\nMon 2001 05 12:00 CET,4\nMon 2001 06 12:00 CET,3", "--time none"),
        ("2001 4.5\n2002 2.5\n2003 3.5 7.5", "Line 3"),
        ("year,v\n2001,4\nmoved,\n2003,2", "Line 3"),
        ("year,v\n2001,4\n2002,1,5\n2003,2", "Line 3 has 3 cells"),
        ("date,v\n2021-02-27,1\n2021-02-28,2\n2021-02-29,3", "Line 4.*not a valid time"),
        ("year,month,v\n2021,12,1\n2021,13,2", "Line 3.*not a valid time"),
        ("2001 4.5 1.5\n2002 2.5\n2003 3.5 0.5", "Line 2 has 2 of"),
        ("year Oct Nov Dec Jan Feb Mar Apr May Jun Jul Aug Sep\n2001" + " 1.5" * 12, "January"),
    ],
)
def test_damage_is_reported(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "option",
    [
        {"column": "w"},
        {"column": 0},
        {"time": "when"},
        {"decimal": ";"},
        {"skip": -1},
        {"sheet": 1},
        {"time_unit": "fortnights"},
    ],
)
def test_bad_option_is_named(option):
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
        read(yearly(VALUES), **option)


def test_unreadable_path_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: Cannot be read"):
            read_series(path)


CELLS = ["", "1", "2001", "2002", "-0.5", "1,5", "2001-03", "1/2/03", "Jan", "year", "month"]
CELLS += ["date", "12:30", "NA", '"', "#", "inf", "-999", "200101", "1e400", "age", "0"]


@settings(max_examples=80)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6), st.sampled_from(",; \t"))
@pytest.mark.filterwarnings("ignore:Two-digit")
def test_any_text_is_read_or_refused_with_our_error(rows, separator):
    try:
        series = read("\n".join(separator.join(row) for row in rows))
    except InputError:
        return
    assert 0 < series.size <= len(rows)


@pytest.mark.parametrize("spelling", ["{month} 2001", "15 {month} 2001", "2001-{month}"])
def test_months_in_another_encoding_are_not_taken_for_equal_steps(spelling):
    rows = (f"{spelling.format(month=x)};{k}.5\n" for k, x in enumerate(["янв", "фев", "июл"]))
    content = "".join(["Дата;Уровень\n", *rows]).encode("cp1251")
    with pytest.raises(InputError, match=r"looks like a time.*encoding"):
        read_series(io.BytesIO(content))
    found = read_series(io.BytesIO(content), encoding="cp1251")
    assert found.time.dt.month.values.tolist() == [1, 2, 7]


@pytest.mark.parametrize(("scale", "decimals"), [(1, 9), (30, 0), (30, 1), (700, 0), (700, 9)])
@pytest.mark.parametrize("mark", [-9.9, -99, -999, 9999, -888, -1, 1e30])
def test_marks_are_judged_alike_without_the_middle_of_a_long_column(scale, decimals, mark):
    def outcome(judge, values):
        try:
            return judge(values)
        except InputError as error:
            return str(error)

    values = np.random.default_rng(0).normal(0, scale, 20_000).round(decimals)
    for count in (0, 1, 30, 2000):
        for column in (values.copy(), np.abs(values)):
            column[:count] = mark
            assert outcome(marks._evident, column) == outcome(marks._judged, column)


@pytest.mark.parametrize(
    "heading", ["date,v", "date, v", '"date","v"', "# date,v", "when,sea level", "date,v\n,mm"]
)
@pytest.mark.parametrize("time", ["{} Tammikuu 2020", "Tammikuu 202{}", "{} 1 2020"])
def test_a_heading_shows_that_commas_are_not_decimal(heading, time):
    rows = "".join(f"{time.format(k)},{k * 7 % 11}\n" for k in range(1, 10))
    with pytest.raises(InputError) as named:
        read(f"{heading}\n{rows}", separator=",")
    with pytest.raises(InputError) as found:
        read(f"{heading}\n{rows}")
    assert str(found.value) == str(named.value)


@pytest.mark.parametrize("heading", ["year, flow", "year flow,m3", "Oulu, Finland\nyear flow"])
def test_a_comma_in_a_heading_may_stand_above_decimal_commas(heading):
    assert read(f"{heading}\n2001 3,5\n2002 1,5\n2003 2,5").values.tolist() == [3.5, 1.5, 2.5]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("top", [False, True])
@pytest.mark.parametrize(
    ("time", "unread"),
    [
        ("{} Jan 2020", "1 Maalis 2020"),
        ("{}-Jan-2020", "1-maalisk.-2020"),
        ("Jan {} 2020", "Maalis 1 2020"),
        ("Jan 201{}", "Maalis 2020"),
        ("2020-01-0{}", "1 Maalis 2020"),
        ("2020-01-0{} 12:00", "2020-01-10 12:00 EET"),
        ("201{}", "2020 prel."),
    ],
)
def test_an_unread_time_at_either_end_is_no_note(time, unread, top, separator):
    rows = [f"{time.format(k)}{separator}{k * 7 % 11}.5" for k in range(1, 10)]
    rows.insert(0 if top else 9, f"{unread}{separator}7.5")
    with pytest.raises(InputError, match=f"Line {2 if top else 11}"):
        read("\n".join([f"date{separator}v", *rows]))


def test_a_comma_after_a_date_in_another_language_is_not_taken_for_a_decimal_one():
    text = "".join(f"{day} Tammikuu 2020,{day * 7 % 11}\n" for day in range(1, 32))
    with pytest.raises(InputError, match="one number or two"):
        read(text)
    assert read(text, separator=",", time="none", column=2).values[:2].tolist() == [7, 3]


@pytest.mark.parametrize("time", ["{} Jan 2020", "Jan 201{}", "201{}"])
@pytest.mark.parametrize(
    "footer",
    ["Total,45", "Mean 2020,5", "2020 total,45", "1991-2020 mean,5", "Revised on March 3, 2021"],
)
def test_footers_are_passed_over(time, footer):
    rows = [f"{time.format(k)},{k * 7 % 11}" for k in range(1, 10)]
    assert len(read("\n".join(["date,v", *rows, footer]))) == 9
