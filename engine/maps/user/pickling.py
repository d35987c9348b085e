"""Pickling a user's function with its code, since a Dask worker has none of the user's files."""

import pickle
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from ulamquest.engine.maps.user.source_hash import is_users, python_function
from ulamquest.engine.runtime.compiling.numba_internals import cloudpickle

_registering = threading.Lock()


def pickle_with_code(function: Any) -> bytes:
    """The modules in and under the function's folder go by value. Installed libraries go by name."""
    home = sys.modules.get(getattr(python_function(function), "__module__", ""))
    folder = str(Path(getattr(home, "__file__", None) or "file").resolve().parent)
    neighbours = [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] != "ulamquest"
        and (file := str(getattr(module, "__dict__", {}).get("__file__"))).startswith(folder)
        and file.endswith(".py")
        and module.__name__ == name
        and is_users(module)
    ]
    with _registering, suppress(pickle.PicklingError, TypeError):
        try:
            for module in neighbours:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(function))
        finally:
            for module in neighbours:
                cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(function))  # a module can't be pickled, so the workers must have it installed
