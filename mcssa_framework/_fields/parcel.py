"""Carry a job to other processes, with the user's own code if they cannot import it."""

import io
import pickle
import sys
import threading
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any, Generic, TypeVar

from mcssa_framework._errors import PluginError

Content = TypeVar("Content")

_EVERYWHERE = {"__main__", "mcssa_framework", "mcssa_plugins", *sys.stdlib_module_names}
_lock = threading.Lock()


class Parcel(Generic[Content]):
    """Pickles to plain bytes that are opened on use, so a scheduler needs none of its modules."""

    def __init__(self, content: Content) -> None:
        self._content: Content | None = content
        self._packed: list[bytes] = []

    def __getstate__(self) -> dict[str, Any]:
        with _lock:
            self._packed = self._packed or _pack(self._content)
        return {"_content": None, "_packed": self._packed}

    def open(self) -> Content:
        failure = None
        for packed in self._packed:
            if self._content is None:
                try:
                    self._content = pickle.loads(packed)
                except (ImportError, AttributeError) as error:
                    failure = error
        if self._content is None:
            raise PluginError(
                f"A worker cannot load a component of this test: {failure}. Install its package "
                "on every worker, in the same version."
            ) from failure
        return self._content


def _is_loose(module: ModuleType) -> bool:
    """Whether this is a file of the user's, and no installed package that workers would have."""
    path = getattr(module, "__file__", None) or ""
    return (
        path.endswith(".py")
        and module.__name__.partition(".")[0] not in _EVERYWHERE
        and {"site-packages", "dist-packages"}.isdisjoint(PurePath(path).parts)
    )


def _pack(content: Any) -> list[bytes]:
    """`content` with its code by name and then, if some lies in loose modules, by value."""
    try:
        import cloudpickle  # type: ignore[import-untyped]
    except ImportError:  # It comes with Dask. A process pool can do with importable code.
        return [pickle.dumps(content)]
    loose: dict[str, ModuleType] = {}

    class Noting(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            is_code = isinstance(item, type | FunctionType)
            module = sys.modules.get(item.__module__) if is_code else item
            if isinstance(module, ModuleType) and _is_loose(module):
                loose[module.__name__] = module
            return super().reducer_override(item)

    def dump() -> bytes:
        Noting(file := io.BytesIO()).dump(content)
        return file.getvalue()

    by_name, by_value = dump(), []
    already, added = cloudpickle.list_registry_pickle_by_value(), set[str]()
    try:
        while new := loose.keys() - already - added:  # Code by value brings its own imports.
            for name in new:
                cloudpickle.register_pickle_by_value(loose[name])
                added.add(name)
            by_value = [dump()]
    except (pickle.PicklingError, TypeError, RecursionError):
        by_value = []  # The modules hold something that cannot travel; workers must import them.
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(loose[name])
    return [by_name, *by_value]
