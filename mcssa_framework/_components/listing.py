"""Listing and registering plugins."""

import inspect
from typing import TYPE_CHECKING, Any

from mcssa_framework._components.registry import Entry, registry, shipped
from mcssa_framework._components.text import defaults

if TYPE_CHECKING:
    import pandas as pd


def usable_entries() -> dict[tuple[str, str], Entry]:
    """Every component, under the kind and the name that reach it."""
    others = registry.others()
    return shipped() | {
        (e.kind, f"{e.plugin}/{e.name}" if registry.rivals(e, others) else e.name): e
        for e in others
    }


def description(entry: Entry) -> str:
    return inspect.getdoc(entry.factory) or ""


def list_plugins() -> "pd.DataFrame":
    """List the components that can be given by name.

    Returns
    -------
    pandas.DataFrame
        The columns are `kind`, `name`, `provider`, `version`, `options` and `summary`. A plugin
        that was skipped or clashes with another has a row of the kind "problem" with the reason.
    """
    import pandas as pd

    rows = [
        (kind, name, e.provider, e.version, defaults(e.factory), description(e).partition("\n")[0])
        for (kind, name), e in usable_entries().items()
    ]
    rows += [("problem", p.plugin, "", "", "", p.message) for p in registry.problems()]
    return pd.DataFrame(rows, columns=["kind", "name", "provider", "version", "options", "summary"])


def register_plugin(plugin: Any, name: str | None = None) -> str:
    """Register a module or an object with hooks, for this session.

    Registering a name again replaces the earlier plugin, so a notebook cell can be run twice.

    Returns
    -------
    str
        The plugin's name: by default that of the module or class.
    """
    name = name or _default_name(plugin)
    registry.register(plugin() if isinstance(plugin, type) else plugin, name)
    return name


def unregister_plugin(plugin: Any) -> None:
    """Remove a plugin that `register_plugin` added: give its name, or the plugin itself."""
    registry.unregister(plugin if isinstance(plugin, str) else _default_name(plugin))


def _default_name(plugin: Any) -> str:
    return str(getattr(plugin, "__name__", type(plugin).__name__))
