"""The Python that repeats a run, for its report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcssa_framework._components.choice import UNREGISTERED, Choice
from mcssa_framework._engine.options import OPTIONS, Option, for_channels
from mcssa_framework._results.joint import is_joint, recorded_channels
from mcssa_framework._results.settings import FUNCTION, Attributes, recorded_plan, recorded_texts
from mcssa_framework._views.report import python_call


class Yours(NamedTuple):
    """Stands for an object that a result cannot store."""

    option: str

    def __repr__(self) -> str:
        return f"my_{self.option}"


def detect_call(attrs: Attributes, *, extract: bool = False) -> str:
    """With the options that differ from their defaults."""
    defaults = {name: option.default for name, option in OPTIONS.items()} | {"detrend": 0}
    options: dict[str, Any] = {}
    if is_joint(attrs):
        defaults = for_channels(defaults)
        options["channels"], dim = recorded_channels(attrs, None)
    else:
        dim = attrs.get("dim")
    if dim is not None:
        options["dim"] = dim
    own = []
    plan = recorded_plan(attrs)
    for name in OPTIONS:
        value = getattr(plan, name)
        if isinstance(value, Choice) and value.provider == UNREGISTERED:
            own.append(name)
            options[name] = Yours(name)
        elif name == "weights" and value == FUNCTION:
            options[name] = Yours(name)
        elif name == "band" and value and np.isinf(value[1]):  # Python has no literal for that.
            options[name] = value[0], 0.5 / float(attrs["time_step"])
        elif (plain := as_argument(name, value)) != defaults[name]:
            options[name] = plain
    lines = [f"result = {python_call('detect', options, attrs)}"]
    if "dim" in attrs and attrs["mcssa_kind"] != "field":
        lines.append("result = result.sel(my_cell)")
    if extract:
        again = "".join(f", {name}={Yours(name)!r}" for name in own)
        lines.append(f"found = mc.extract(x, result{again})")
    return "\n".join(lines)


def given_options(attrs: Attributes, table: Mapping[str, Option]) -> dict[str, Any]:
    """Of a run of `analyse` or its kin, those that were given, and differ from their defaults."""
    given: dict[str, Any] = {}
    if is_joint(attrs):
        given["channels"] = recorded_channels(attrs, None)[0]
    lists = {name: tuple(recorded_texts(attrs, name)) for name in ("compare", "periods")}
    values, automatic = vars(recorded_plan(attrs)) | lists, recorded_texts(attrs, "chosen")
    for name, option in table.items():
        chosen = ("cycles" if option.default == ("auto",) else name) in automatic
        if not chosen and (value := as_argument(name, values[name])) != option.default:
            given[name] = value
    if attrs.get("weighted"):
        given["errors"] = Yours("errors")
    if attrs.get("n_members"):
        given["ages"] = Yours("ages")
    if given.get("detrend") == 1:
        del given["detrend"]
    return given


def as_argument(name: str, value: Any) -> Any:
    """What to write for a value of a plan."""
    if isinstance(value, Choice):
        return Yours(name) if value.provider == UNREGISTERED else value.text
    return value.item() if isinstance(value, np.generic) else value
