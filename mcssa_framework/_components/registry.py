"""Which factory a name stands for.

Shipped names are answered without loading any other plugin, so installing a package cannot
change, slow or break a test that does not name it. Only readers are asked without being named.
"""

import importlib
import os
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

import pluggy

from mcssa_framework._base.arguments import suggestion
from mcssa_framework._base.errors import InputError, PluginError, PluginWarning, warn
from mcssa_framework._components.hooks import KINDS, PROJECT, Specifications
from mcssa_framework._version import __version__

SHIPPED_MODULE = "mcssa_plugins"
SHIPPED_PROVIDER = "mcssa-framework"
AUTOLOAD_SWITCH = "MCSSA_NO_AUTOLOAD"
_NAME = re.compile(r"[A-Za-z0-9][\w.-]*")


@dataclass(frozen=True)
class Entry:
    """One named factory."""

    kind: str
    name: str
    factory: Callable[..., Any]
    plugin: str
    provider: str
    version: str


@dataclass(frozen=True)
class Problem:
    """Why a plugin, or one of its names, cannot be used."""

    plugin: str
    message: str


def _entries(plugin: object, name: str, provider: str, version: str) -> list[Entry]:
    """Call one plugin's hooks. It gets a manager to itself, so that its faults stay its own."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Specifications)
    manager.register(plugin, name)
    hooks = [kind.hook for kind in KINDS.values()]
    for attribute in dir(plugin):
        if attribute in hooks and not getattr(manager.hook, attribute).get_hookimpls():
            raise PluginError(f"its hook {attribute} lacks the decorator @mc.hookimpl.")
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        unknown = next(c.name for c in manager.get_hookcallers(plugin) or () if not c.has_spec())
        raise PluginError(f"there is no hook {unknown!r}. {suggestion(unknown, hooks)}") from None

    entries = []
    for key, kind in KINDS.items():
        for factories in getattr(manager.hook, kind.hook)():
            if not isinstance(factories, Mapping):
                raise PluginError(f"{kind.hook} must return a dict from names to factories.")
            for label, factory in factories.items():
                if not (isinstance(label, str) and _NAME.fullmatch(label)):
                    raise PluginError(f"the name {label!r} may hold only letters, digits and _.-")
                if not callable(factory):
                    raise PluginError(
                        f"{kind.hook} must give {label!r} a class or function that makes the "
                        f"{kind.noun}, such as `lambda: component`, not the {kind.noun} itself."
                    )
                entries.append(Entry(key, label, factory, name, provider, version))
    if not entries:
        raise PluginError(f"it names no component. Implement one of: {', '.join(hooks)}.")
    return entries


@cache
def shipped() -> dict[tuple[str, str], Entry]:
    module = importlib.import_module(SHIPPED_MODULE)
    entries = _entries(module, SHIPPED_MODULE, SHIPPED_PROVIDER, __version__)
    return {(entry.kind, entry.name): entry for entry in entries}


class Registry:
    """Everyone else's plugins: those installed, and those registered in this session."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._installed: list[Entry] | None = None
        self._failures: list[Problem] = []
        self._session: dict[str, list[Entry]] = {}

    def _load_installed(self) -> list[Entry]:
        if os.environ.get(AUTOLOAD_SWITCH, "0") not in ("", "0"):
            return []
        with self._lock:
            if self._installed is None:
                self._installed = []
                for point in sorted(metadata.entry_points(group=PROJECT), key=lambda p: p.name):
                    self._load(point, self._installed)
                for problem in self._failures + self._clashes(self._installed):
                    warn(PluginWarning(problem.message))
            return self._installed

    def _load(self, point: metadata.EntryPoint, into: list[Entry]) -> None:
        provider, version = (point.dist.name, point.dist.version) if point.dist else ("", "")
        try:
            into += _entries(point.load(), point.name, provider, version)
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
            message = f"The plugin {point.name!r} from {provider} was skipped: {cause}"
            self._failures.append(Problem(point.name, message))

    def others(self) -> list[Entry]:
        return [*self._load_installed(), *self.in_session()]

    def in_session(self) -> list[Entry]:
        return [entry for entries in self._session.values() for entry in entries]

    @staticmethod
    def rivals(entry: Entry, among: list[Entry]) -> list[Entry]:
        """The other entries that claim the same name."""
        everyone = [*shipped().values(), *among]
        return [
            e for e in everyone if e is not entry and (e.kind, e.name) == (entry.kind, entry.name)
        ]

    def _clashes(self, among: list[Entry]) -> list[Problem]:
        return [
            Problem(
                entry.plugin,
                f"The plugin {entry.plugin!r} from {entry.provider} names a "
                f"{KINDS[entry.kind].noun} {entry.name!r}, as {rivals[0].provider} does. "
                f"Call it '{entry.plugin}/{entry.name}'.",
            )
            for entry in among
            if (rivals := self.rivals(entry, among))
        ]

    def problems(self) -> list[Problem]:
        among = self.others()
        return self._failures + self._clashes(among)

    def register(self, plugin: object, name: str) -> None:
        try:
            entries = _entries(plugin, name, name, str(getattr(plugin, "__version__", "")))
        except Exception as error:
            raise PluginError(f"The plugin {name!r} cannot be registered: {error}") from error
        self._session[name] = entries
        for problem in self._clashes(self.others()):
            if problem.plugin == name:
                warn(PluginWarning(problem.message))

    def unregister(self, name: str) -> None:
        if self._session.pop(name, None) is None:
            raise InputError(f"No plugin {name!r} is registered. {suggestion(name, self._session)}")

    def find(self, kind: str, name: str) -> Entry:
        if (kind, name) in shipped():
            return shipped()[kind, name]
        entries = [entry for entry in self.others() if entry.kind == kind]
        matches = [
            entry for entry in entries if name in (entry.name, f"{entry.plugin}/{entry.name}")
        ]
        if len(matches) == 1:
            return matches[0]
        noun = KINDS[kind].noun
        if matches:
            options = " or ".join(f"'{entry.plugin}/{entry.name}'" for entry in matches)
            raise InputError(f"Several plugins name a {noun} {name!r}. Give {options}.")
        known = [key[1] for key in shipped() if key[0] == kind] + [entry.name for entry in entries]
        skipped = "".join(f" {problem.message}" for problem in self._failures)
        raise InputError(f"There is no {noun} {name!r}. {suggestion(name, known)}{skipped}")


registry = Registry()
