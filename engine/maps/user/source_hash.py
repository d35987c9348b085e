"""A hash of what a user's function computes: its code, and the values and helpers that it refers to.

It reads bytecode, not text. Lambdas and functions typed at a prompt have no text, and a file may have been edited
since it was run.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import site
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def source_hash(step: object, *settings: object) -> str:
    home = getattr(python_function(step), "__globals__", None)
    return hashlib.sha256(repr(_describe((step, *settings), home, (), ())).encode()).hexdigest()[:32]


def python_function(function: Any) -> Any:
    """The Python function behind one that Numba has compiled; anything else as it is."""
    from_numba = type(function).__module__.startswith("numba.")
    return getattr(function, "py_func", function) if from_numba else function


def is_users(value: Any, home: object = None) -> bool:
    """Whether a function, class or module is the user's own, as opposed to an installed library's.

    Functions whose globals are `home` are, wherever they are installed.
    """
    if isinstance(value, FunctionType):
        if value.__globals__ is home:
            return True
        file = value.__code__.co_filename
    else:
        module = inspect.getmodule(value)
        if module is None or module.__name__ == "__main__":
            return True
        file = getattr(module, "__file__", None) or _LIBRARIES[0]
    return not any(Path(file).is_relative_to(folder) for folder in _LIBRARIES)


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that code names, also in the functions and comprehensions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def closure_values(function: FunctionType) -> list[Any]:
    """The values in a function's closure; None for a variable that has none yet."""
    values: list[Any] = [None] * len(function.__closure__ or ())
    for position, cell in enumerate(function.__closure__ or ()):
        with contextlib.suppress(ValueError):
            values[position] = cell.cell_contents
    return values


def _describe(value: Any, home: object, names: tuple[str, ...], within: tuple[int, ...]) -> object:
    """Plain values that differ when `value` does. `names` are those that the code which reached it uses."""
    value = python_function(value)
    if id(value) in within:
        return within.index(id(value))
    if isinstance(value, FunctionType):
        names = tuple(names_in(value.__code__))

    def describe_all(*parts: Any) -> list[object]:
        return [_describe(part, home, names, (*within, id(value))) for part in parts]

    def used_names(space: Mapping[str, Any]) -> dict[str, Any]:
        return {name: space[name] for name in names if name in space}

    match value:
        case None | int() | float() | complex() | str() | bytes() | np.generic():
            return repr(value)
        case np.ndarray() if not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        case tuple() | list():
            return describe_all(*value)
        case set() | frozenset():
            return sorted(map(repr, describe_all(*value)))
        case dict():
            return describe_all(*value.items())
        case CodeType():
            return describe_all(value.co_code, value.co_consts, value.co_names, value.co_argcount)
        case FunctionType() if is_users(value, home):
            return describe_all(
                value.__code__,
                value.__defaults__,
                value.__kwdefaults__,
                closure_values(value),
                used_names(value.__globals__),
            )
        case FunctionType():  # a library's, which may be a decorator's wrapper around the user's
            return describe_all(value.__module__, value.__qualname__, closure_values(value))
        case MethodType():
            return describe_all(value.__func__, value.__self__)
        case functools.partial():
            return describe_all(value.func, value.args, value.keywords)
        case property():
            return describe_all(value.fget)
        case ModuleType():
            return describe_all(used_names(vars(value))) if is_users(value) else value.__name__
        case type() if is_users(value):
            members = {name: part for name, part in vars(value).items() if callable(part) or name[0] != "_"}
            return describe_all(members, value.__bases__)
    if inner := getattr(value, "__wrapped__", None) or getattr(value, "pyfunc", None):  # caches, np.vectorize
        return describe_all(inner)
    if is_users(type(value)):
        slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
        return describe_all(type(value), getattr(value, "__dict__", None), slots)
    try:
        return hashlib.sha256(pickle.dumps(value, protocol=5)).hexdigest()
    except Exception:  # locks, open files and their like hold no numbers
        return type(value).__qualname__
