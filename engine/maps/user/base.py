"""What a user's map, flow and kicked map share: the checks of their arguments, and the refusal of faulty code."""

import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, Self, TypeVar

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.user.pickling import pickle_with_code
from ulamquest.engine.maps.user.source_hash import python_function, source_hash
from ulamquest.engine.space.partition import Points

T = TypeVar("T")

_BOUNDS = "a (low, high) pair for each axis, such as [(0, 1), (-2, 2)]"


class UsersMap(DynamicalMap):
    """A map that a user's function defines."""

    formula = "the user's own"
    _role: str  # the argument that the function is given as
    _takes: tuple[str, ...]  # what it gets before the parameters
    _array = "an (n, dimensions)"  # what a vectorized one gets
    _derived: tuple[str, ...] = ()  # cached properties that a change of parameters or globals makes stale

    def __init__(self, function: Callable[..., Any], parameters: object, name: object) -> None:
        if not callable(function):
            checks.refuse(self._role, f"a function, as in {self._signature(['*parameters'])}", function)
        given = {} if parameters is None else parameters
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            checks.refuse("parameters", 'names with numbers, such as {"a": 1.4}', parameters)
        self._function = function
        self._parameters = {key: checks.number(key, value) for key, value in given.items()}
        if name is not None and not (isinstance(name, str) and name):
            checks.refuse("name", "some text", name)
        called = getattr(function, "__name__", "")
        self.name = name or (called if called.isidentifier() else "map")
        self.named = name is not None

    def _set_space(self, bounds: object, periodic: object, start: object) -> None:
        self.bounds = tuple(_interval(pair) for pair in checks.items("bounds", bounds, _BOUNDS))
        count = len(self.bounds)
        if not count:
            checks.refuse("bounds", _BOUNDS, bounds)
        self.axes = axis_names(count)
        flags = [periodic] * count if np.isscalar(periodic) or periodic is None else periodic
        self.periodic = tuple(checks.flag("periodic", each) for each in self._by_axis("periodic", flags))
        if start is not None:
            self.start = tuple(checks.number("start", each) for each in self._by_axis("start", start))
        self.methods = ("sampled", "trajectory") if start is None else ("trajectory", "sampled")

    def _by_axis(self, field: str, value: object) -> Sequence[object]:
        wanted = f"a list with one entry for each of the {len(self.axes)} axes"
        if len(entries := checks.items(field, value, wanted)) != len(self.axes):
            checks.refuse(field, wanted, value)
        return entries

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters)

    @property
    def _settings(self) -> tuple[object, ...]:
        """What decides the map, besides its function and parameters."""
        raise NotImplementedError

    @cached_property
    def source(self) -> str:
        return source_hash(self._function, *self._settings, list(self._parameters))

    def with_parameters(self, parameters: object) -> Self:
        copied = UsersMap.perturb(self, self._checked_changes(parameters))
        for stale in ("source", *self._derived):  # the globals that the function reads may have changed too
            vars(copied).pop(stale, None)
        return copied

    def perturb(self, changes: Mapping[str, float]) -> Self:
        copied = self.__copy__()
        copied._parameters = self._parameters | dict(changes)
        return copied

    def __copy__(self) -> Self:
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __getstate__(self) -> dict[str, Any]:
        # The compiled loop and the fitted kick are quicker to make again than to send.
        state = {key: value for key, value in vars(self).items() if key not in ("_loop", "kick")}
        return state | {"_function": pickle_with_code(self._function)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _function=pickle.loads(state["_function"]))

    def __repr__(self) -> str:
        shown = [f"{key}={value:g}" for key, value in self._parameters.items()]
        values = ", ".join([*shown, f"noise={list(self.noise)}"] if self.noise else shown)
        return f"<{type(self).__name__} {self.name}{': ' if values else ''}{values}>"

    def _signature(self, parameters: Sequence[str]) -> str:
        return f"{self._role}({', '.join([*self._takes, *parameters])})"

    def _compile(self, compile: Callable[[Any], T]) -> T:
        plain = f"write it for {self._array} array of points and give `vectorized=True`, which runs it as it is"
        function = python_function(self._function)
        if not inspect.isfunction(function):
            self._refuse(f"is no plain function, so Numba can't compile it. Use `def` or `lambda`, or {plain}.")
        try:
            inspect.signature(function).bind(*self._takes, *self._parameters)
        except TypeError:
            call = self._signature(list(self._parameters))
            self._refuse(f"is called as {call}, which doesn't fit its arguments. Make `parameters` match them.")
        try:
            return compile(function)
        except Exception as error:
            lines = [line for line in str(error).splitlines() if line.strip() and "Failed in nopython" not in line]
            reason = " ".join(lines[:2])[:300].rstrip(":.")
            self._refuse(
                f"can't be compiled by Numba ({reason}). Keep to numbers, `math` and NumPy, or {plain}.", error
            )

    def _call_function(self, *arguments: Any) -> Any:
        try:
            return self._function(*arguments, *self._parameters.values())
        except Exception as error:
            self._refuse_error(error)

    def _check_shape(self, result: Any, shape: tuple[int, ...], advice: str) -> Points:
        """What a vectorized function returned, as a new array."""
        try:
            values = np.asarray(result)
        except ValueError:
            values = np.asarray(None)
        if values.ndim == 1 and len(values) == shape[0] * shape[1] and len(self.axes) == 1:
            values = values.reshape(shape)
        if values.shape != shape or values.dtype.kind not in "biuf":
            got = f"{values.dtype} of shape {values.shape}" if values.ndim else checks.quote(result)
            self._refuse(f"must return real numbers in the shape {shape} that it was given, not {got}. {advice}.")
        return values.astype(float)

    @property
    def _domain(self) -> str:
        return f"any point of {len(self.axes)} coordinates"

    def _refuse_error(self, error: Exception) -> NoReturn:
        self._refuse(f"raised {error!r}. Correct it, so that it takes {self._domain}.", error)

    def _refuse(self, problem: str, cause: Exception | None = None) -> NoReturn:
        raise InvalidRequest(f"The `{self._role}` of {self.name} {problem}", field=self._role) from cause


def axis_names(count: int) -> tuple[str, ...]:
    return tuple("xyz"[:count] if count <= 3 else (f"x{axis}" for axis in range(count)))


def _interval(pair: object) -> tuple[float, float]:
    ends = [checks.number("bounds", end) for end in checks.items("bounds", pair, _BOUNDS)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        checks.refuse("bounds", _BOUNDS + ", with low below high", pair)
    return ends[0], ends[1]
