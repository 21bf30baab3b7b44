"""What users' programs can rely on. To record a release, run this file and save its output."""

import inspect
import json

import click
import xarray as xr

import mcssa_framework as mc
import mcssa_plugins
import mcssa_validation
from mcssa_framework._cli import main


def parameters(item):
    try:
        listed = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else plain(p.default)] for p in listed
    ]


def plain(default):
    return default.__name__ if inspect.isfunction(default) else repr(default)


def members(name, item):
    yield name, parameters(item) if inspect.isfunction(item) or inspect.isclass(item) else []
    if inspect.isclass(item) and not issubclass(item, BaseException):
        for attribute in {*dir(item), *getattr(item, "__dataclass_fields__", ())}:
            if not attribute.startswith("_"):
                member = getattr(item, attribute, None)
                yield f"{name}.{attribute}", parameters(member) if callable(member) else []


def flags(name, command):
    context = click.Context(command)
    for parameter in command.params:
        default = parameter.to_info_dict()["default"]
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {flag}", repr(default or None)
            for choice in getattr(parameter.type, "choices", ()):
                yield f"{name} {flag} {choice}", ""
    for sub in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield f"{name} {sub}", ""
        yield from flags(f"{name} {sub}", command.get_command(context, sub))


def current():
    names = dict(members("result.mcssa", type(xr.Dataset().mcssa)))
    for module in (mc, mc.api, mc.study, mc.testing, mcssa_plugins, mcssa_validation):
        for name in module.__all__:
            names |= members(f"{module.__name__}.{name}", getattr(module, name))
    shipped = mc.list_plugins().query("provider == 'mcssa-framework'")
    names |= {f"{row.kind}={row.name}": [] for row in shipped.itertuples()}
    return {"names": dict(sorted(names.items())), "flags": dict(flags("mcssa", main))}


if __name__ == "__main__":
    for_each = {
        part: ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        for part, rows in current().items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{rows}\n}}' for part, rows in for_each.items()) + "}")
