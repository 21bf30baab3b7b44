"""The table of options is the one place where an option is declared."""

import inspect
from pathlib import Path

import pytest

import mcssa_framework as mc
from helpers import red_noise
from mcssa_framework._cli.detect import command
from mcssa_framework._engine.options import OPTIONS, make_plan
from mcssa_framework._results.settings import recorded_plan, repeat_plan
from mcssa_framework._series import as_series

GIVEN = {
    "dt": "1 month",
    "resample": "2 months",
    "window": 9,
    "noise": "white",
    "basis": "sine",
    "statistic": "log-projection",
    "correction": "max-stepdown",
    "alternative": "two-sided",
    "alpha": 0.2,
    "n_surrogates": 19,
    "band": "5-30 months",
    "weights": "equal-width",
    "detrend": None,
    "remove_periods": "1 year",
    "smoothed": 1,
    "calibrate": 9,
    "cross_check": True,
    "share_surrogates": False,
}
COMPONENTS = ("noise", "basis", "statistic", "correction")


@pytest.mark.parametrize("name", OPTIONS)
def test_detect_and_its_command_agree_with_the_table(name):
    assert inspect.signature(mc.detect).parameters[name].default == OPTIONS[name].default
    assert name in mc.detect.__doc__
    assert name in {parameter.name for parameter in command.params}


def test_every_option_is_recorded_and_repeated():
    assert {*GIVEN, "n_pcs"} == OPTIONS.keys()  # That one is for channels, and tested with them.
    x = red_noise(200)
    result = mc.detect(x, **GIVEN)
    series = as_series(x, dt=GIVEN["dt"], resample=GIVEN["resample"])
    plan, read = make_plan(series, **GIVEN), recorded_plan(result.attrs)
    assert repeat_plan(result, series, dict.fromkeys(COMPONENTS)) == plan
    for name in GIVEN:
        assert str(getattr(read, name)) == str(getattr(plan, name))
        assert getattr(plan, name) != getattr(make_plan(series), name)


def test_an_ordinary_option_is_named_in_few_files():
    """The public functions must name it too."""
    sources = [p for p in Path(mc.__file__).parent.rglob("*.py") if "_tasks" not in p.parts]
    assert 1 < sum("remove_periods" in path.read_text("utf-8") for path in sources) <= 4
