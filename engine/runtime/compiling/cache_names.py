"""The name under which a kernel is cached.

Numba watches only the kernel's own file. But callees, constants and the fields of named tuples from other files are
compiled into it too, so its name holds a hash of them.
"""

import enum
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_sources: dict[ModuleType, bytes] = {}


def note_source(module: str) -> None:
    """Call this as a module with compiled code is imported: by the first call, an upgrade may have changed its file."""
    if (imported := sys.modules[module]) not in _sources:
        _sources[imported] = Path(str(imported.__file__)).read_bytes()


def cache_key(*modules: str) -> str:
    seen = set[str]()
    parts = (part for module in modules for part in _compiled_in(sys.modules[module], module.partition(".")[0], seen))
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _compiled_in(value: Any, package: str, seen: set[str]) -> Iterator[bytes]:
    """Yield the bytes of all that Numba would compile in from a global, following it through `package`."""
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] == package and value.__name__ not in seen:
            seen.add(value.__name__)
            yield _sources.get(value, b"")
            for name, each in list(vars(value).items()):
                if not name.startswith("__"):
                    yield from _compiled_in(each, package, seen)
    elif isinstance(value, int | float | complex | str | np.generic):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, tuple | enum.EnumType):
        yield from (part for each in value for part in _compiled_in(each, package, seen))
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield from _compiled_in((*value._fields, *getattr(value, "__annotations__", {}).values()), package, seen)
    elif callable(value) and not isinstance(value, type):
        module = sys.modules.get(getattr(value, "__module__", ""))
        if module in _sources:
            yield from _compiled_in(module, package, seen)
