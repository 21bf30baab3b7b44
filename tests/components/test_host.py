import sys
import textwrap
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import mcssa_framework as mc
import mcssa_plugins
from helpers import red_noise, same_numbers
from mcssa_framework import api
from mcssa_framework._cli import main
from mcssa_framework._components import text
from mcssa_framework._components.registry import registry

X = red_noise(100)
HEAD = "import mcssa_framework as mc, mcssa_plugins as shipped\n"


def hook(name, body="{'mine': shipped.Sine}", decorator="@mc.hookimpl\n"):
    return f"{HEAD}{decorator}def {name}(): return {body}"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Give the registry a fresh start, and a function that installs a plugin from its source."""
    for name, value in vars(type(registry)()).items():
        monkeypatch.setattr(registry, name, value)
    names = []

    def write(name, source):
        info = tmp_path / name / f"{name}-2.5.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 2.5\n")
        (info / "entry_points.txt").write_text(f"[mcssa]\n{name} = {name}\n")
        (info.parent / f"{name}.py").write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(info.parent)
        names.append(name)

    yield write
    for name in names:
        sys.modules.pop(name, None)


def test_an_installed_plugin_is_used_and_recorded(install):
    install("good", hook("mcssa_bases"))
    result = mc.detect(X, basis="mine", rng=0)
    assert (result.basis_provider, result.attrs["basis"]) == ("good 2.5", "mine")
    assert same_numbers(result, mc.detect(X, basis="sine", rng=0))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed_anywhere", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        (hook("mcssa_basis"), "Did you mean 'mcssa_bases'"),
        (hook("mcssa_bases", decorator=""), "lacks the decorator"),
        (hook("mcssa_bases", "1 / 0"), "ZeroDivisionError"),
        (hook("mcssa_bases", "[shipped.Sine]"), "must return a dict"),
        (hook("mcssa_bases", "{'a:b': shipped.Sine}"), "may hold only"),
        (hook("mcssa_bases", "{'other': shipped.Sine()}"), "not the basis itself"),
        ("", "names no component"),
    ],
    ids=range(9),
)
def test_a_broken_plugin_is_named_and_the_rest_work(install, source, cause):
    install("broken", source)
    install("good", hook("mcssa_bases"))
    with pytest.warns(mc.PluginWarning, match=f"'broken'.*{cause}"):
        assert mc.detect(X, basis="mine").basis_provider == "good 2.5"
    assert mc.list_plugins().query("kind == 'problem'").name.tolist() == ["broken"]
    assert "The plugin 'broken'" in CliRunner().invoke(main, ["plugins"]).stdout
    with pytest.raises(mc.InputError, match="'broken'"):
        mc.detect(X, basis="absent")


def test_shipped_names_load_no_plugin_and_cannot_be_taken_over(install):
    before = mc.detect(X, rng=0)
    install("thief", hook("mcssa_noise_models", "{'ar1': shipped.White, 'fine': shipped.White}"))
    assert mc.detect(X, rng=0).identical(before)
    assert "thief" not in sys.modules
    with pytest.warns(mc.PluginWarning, match="'thief/ar1'"):
        assert mc.detect(X, noise="fine").noise_phi == 0
    assert mc.detect(X, rng=0).identical(before)
    assert mc.detect(X, noise="thief/ar1").noise_phi == 0


def test_a_name_claimed_twice_is_never_guessed(install):
    install("one", hook("mcssa_bases"))
    install("two", hook("mcssa_bases"))
    with (
        pytest.warns(mc.PluginWarning),
        pytest.raises(mc.InputError, match="'one/mine' or 'two/mine'"),
    ):
        mc.detect(X, basis="mine")
    assert mc.detect(X, basis="two/mine").basis_provider == "two 2.5"


def test_autoloading_can_be_switched_off(install, monkeypatch):
    install("good", hook("mcssa_bases"))
    monkeypatch.setenv("MCSSA_NO_AUTOLOAD", "1")
    assert "mine" not in mc.list_plugins().name.values
    assert "good" not in sys.modules


def test_registering_in_a_session(install):
    class Notebook:
        @mc.hookimpl
        def mcssa_noise_models(self):
            return {"pale": lambda size=1.0: mcssa_plugins.White(delta=size)}

    with warnings.catch_warnings(action="error"):
        for _ in range(2):
            name = mc.register_plugin(Notebook)
    result = mc.detect(X, noise="pale:size=3")
    assert (result.noise_delta, result.noise, result.noise_provider) == (
        3,
        "pale:size=3",
        "Notebook",
    )
    mc.unregister_plugin(name)
    with pytest.raises(mc.InputError, match="no noise model 'pale'"):
        mc.detect(X, noise="pale")
    with pytest.raises(mc.PluginError, match="names no component"):
        mc.register_plugin(object())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correction": "bonferoni"}, "Did you mean 'bonferroni'"),
        ({"noise": "AR1"}, "Did you mean 'ar1'"),
        ({"noise": "ar1:phy=0.5"}, "no option 'phy'. Did you mean 'phi'"),
        ({"basis": "sine:count=3"}, "no option 'count'"),
        ({"noise": "ar1:0.5"}, "option=value"),
        ({"noise": "ar1:phi=0.5,phi=0.6"}, "twice"),
    ],
)
def test_unknown_names_and_options(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.detect(X, **arguments)


NUMBERS = st.integers() | st.floats(allow_nan=False)


@given(
    st.dictionaries(
        st.sampled_from("abc"), NUMBERS | st.booleans() | st.none() | st.tuples(NUMBERS, NUMBERS)
    )
)
def test_options_survive_being_text(given_options):
    assert text.parse(text.write("name", given_options)) == ("name", given_options)


def culprit(**methods):
    return SimpleNamespace(name="culprit", **methods)


def noise(sample):
    return {"noise": culprit(fit_to=lambda *_: SimpleNamespace(sample=sample))}


def decision(**changes):
    fields = {
        "p_value": np.ones(20),
        "significant": np.zeros(20, bool),
        "lower": np.zeros(20),
        "upper": np.full(20, np.inf),
    }
    return {"correction": culprit(decide=lambda *_: api.Decision(**fields | changes))}


@pytest.mark.parametrize(
    ("component", "message"),
    [
        ({"noise": culprit(fit_to=lambda *_: None)}, "sample"),
        (noise(lambda count, rng: np.ones((100, count))), "must return shape"),
        (noise(lambda count, rng: np.full((count, 100), np.nan)), "NaN"),
        (noise(lambda count, rng: None), "NoneType"),
        (noise(lambda count: 0), "TypeError"),
        ({"basis": culprit(build=lambda *_: np.eye(20))}, "must return Vectors"),
        ({"basis": culprit(build=lambda *_: api.Vectors.from_columns(np.eye(5)))}, "shape"),
        ({"statistic": culprit(bind=lambda *_: lambda batch: batch)}, "shape"),
        ({"statistic": culprit(bind=lambda *_: lambda batch: batch[:, :20] * np.nan)}, "NaN"),
        (decision(p_value=np.full(20, np.nan)), "NaN"),
        (decision(p_value=np.full(20, 2)), "outside 0 to 1"),
        (decision(upper=np.zeros(20)), "disagree"),
    ],
    ids=range(12),
)
def test_a_faulty_component_is_named(component, message):
    with pytest.raises(mc.PluginError, match=f"'culprit'.*{message}"):
        mc.detect(X, **component)


@pytest.mark.parametrize(
    ("columns", "message"), [(np.ones((3, 20)), "transpose"), (np.zeros((20, 2)), "zero")]
)
def test_a_faulty_basis_function_is_named(columns, message):
    def mine(window):
        return columns

    with pytest.raises(mc.PluginError, match=f"'mine'.*{message}"):
        mc.detect(X, basis=mine)


def test_a_factory_needs_neither_a_hash_nor_a_signature(install):
    source = """
class Factory:
    __hash__ = None
    def __call__(self, size=3): return shipped.Sine()
"""
    install("odd", hook("mcssa_bases", "{'mine': Factory(), 'compiled': dict}") + source)
    options = mc.list_plugins().set_index("name").options
    assert (options["mine"], options["compiled"]) == ("size=3", "")
    assert same_numbers(mc.detect(X, basis="mine:size=4", rng=0), mc.detect(X, basis="sine", rng=0))
