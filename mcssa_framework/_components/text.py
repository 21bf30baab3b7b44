"""A component's options: read from text, checked, and written back as text."""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from mcssa_framework._base.arguments import is_number, suggestion
from mcssa_framework._base.errors import InputError

_WORDS = {"true": True, "false": False, "none": None}
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


def _read_value(text: str) -> Any:
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        return tuple(_read_value(item) for item in text[1:-1].replace(",", " ").split())
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _write_value(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return f"[{','.join(map(_write_value, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """Split "ar1:phi=0.7,delta=1" into the name and the options."""
    name, _, listed = text.partition(":")
    options: dict[str, Any] = {}
    for item in filter(str.strip, _COMMA_OUTSIDE_BRACKETS.split(listed)):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(
                f"In {text!r}, {item!r} is not of the form option=value. Write, for example, "
                "'ar1:phi=0.7,delta=1', and put a list in brackets: 'ar:phi=[0.5,-0.2]'."
            )
        if key in options:
            raise InputError(f"In {text!r}, {key} is given twice. Keep one.")
        options[key] = _read_value(value)
    return name.strip(), options


def write(name: str, options: Mapping[str, Any]) -> str:
    listed = ",".join(f"{key}={_write_value(value)}" for key, value in options.items())
    return f"{name}:{listed}" if listed else name


def defaults(factory: Callable[..., Any]) -> str:
    """The factory's options with their defaults, as one line."""
    return ", ".join(
        name if p.default is p.empty else f"{name}={_write_value(p.default)}"
        for name, p in _signature(factory).parameters.items()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    )


def _signature(factory: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(factory)
    except (TypeError, ValueError):  # Compiled code need not say what it takes.
        return inspect.signature(lambda **options: None)


def make(factory: Callable[..., Any], options: Mapping[str, Any], source: str) -> Any:
    """Call `factory`, once its options are known to be the right ones."""
    signature = _signature(factory)
    try:
        signature.bind(**options)
    except TypeError as error:
        for key in options.keys() - signature.parameters.keys():
            hint = suggestion(key, signature.parameters)
            raise InputError(f"{source} has no option {key!r}. {hint}") from None
        raise InputError(
            f"{source}: {error}. Give it as name:option=value. If this function is itself the "
            "component, its hook must name a factory for it: `lambda: function`."
        ) from None
    return factory(**options)


def changed_fields(component: Any) -> dict[str, Any]:
    """The fields in which a dataclass differs from its defaults."""
    values = ((f, getattr(component, f.name)) for f in dataclasses.fields(component) if f.init)
    return {f.name: value for f, value in values if not np.array_equal(value, f.default)}  # type: ignore[arg-type]


@cache
def _annotations(cls: type) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _mismatch(value: Any, annotation: Any) -> str:
    """What `value` should be, or nothing if it is that already."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        wanted = [_mismatch(value, option) for option in arguments]
        return " or ".join(wanted) if all(wanted) else ""
    if origin is typing.Literal:
        return (
            ""
            if isinstance(value, str) and value in arguments
            else " or ".join(map(repr, arguments))
        )
    if arguments == (float,):
        fits = isinstance(value, tuple | list | np.ndarray) and all(map(is_number, value))
        return "" if fits else "a list of numbers"
    fits, description = {
        float: (is_number(value), "a finite number"),
        int: (is_number(value) and isinstance(value, int | np.integer), "a whole number"),
        bool: (isinstance(value, bool | np.bool_), "true or false"),
        types.NoneType: (value is None, "left out"),
    }.get(annotation, (True, ""))
    return "" if fits else description


def check_options(component: Any) -> None:
    """Check a dataclass's fields against their annotations; call it from `__post_init__`.

    It knows `float`, `int`, `bool`, `Literal`, `Sequence[float]`, `None` and their unions.
    """
    for name, annotation in _annotations(component.__class__).items():
        if wanted := _mismatch(value := getattr(component, name), annotation):
            raise InputError(f"{name} must be {wanted}, not {value!r}.")
