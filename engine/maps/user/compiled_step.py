"""Compiling a user's function into a loop over points. Unlike a kernel it may allocate, and its indices are checked."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from cachetools import LRUCache, cached
from numba import literal_unroll, types
from numba.extending import overload

from ulamquest.engine.maps.integration.runge_kutta import Section, State, carry, carry_to_section
from ulamquest.engine.maps.user.source_hash import closure_values, is_users, names_in, python_function, source_hash
from ulamquest.engine.runtime.compiling.compiler import register_helpers
from ulamquest.engine.runtime.compiling.jit import Floats, tuple_with
from ulamquest.engine.runtime.compiling.numba_internals import WITH_RUNTIME
from ulamquest.engine.space.partition import Points

# loop(points, images, periods, parameters) gives the position of the first point whose image has the wrong form, or
# −1. It goes in order, so `images` may be the later rows of `points`. `periods` has a row (low, length) for each axis,
# with a length of 0 if the axis doesn't wrap.
Loop = Callable[[Points, Points, Points, tuple[float, ...]], int]
# loop(states, h, steps, section, parameters, increments) is `carry` or `carry_to_section`.
FlowLoop = Callable[[Floats, float, int, Section, tuple[float, ...], Floats], int]
T = TypeVar("T")

_jit = numba.njit(boundscheck=True, error_model="numpy", nogil=True, **WITH_RUNTIME)


class WrongForm(Exception):
    """A derivative isn't one real number for each coordinate."""


@cached(LRUCache(32), key=source_hash, lock=threading.Lock())
def compiled_loop(step: Callable[..., Any], dimensions: int, parameters: int) -> Loop:
    """Raises whatever Numba does if it can't compile `step`."""
    jitted = _jit_with_helpers(python_function(step), {})

    def compile_with(argument: Callable[[Points], Any]) -> Loop:
        as_argument = _jit(argument)

        def loop(points: Points, images: Points, periods: Points, values: tuple[float, ...]) -> int:
            point = np.empty(dimensions)  # a copy, which `step` may overwrite
            for n in range(len(points)):
                finite = True
                for axis in range(dimensions):
                    point[axis] = images[n, axis] = points[n, axis]
                    finite &= math.isfinite(point[axis])
                if finite and not _store_image(jitted(as_argument(point), *values), images[n]):
                    return n
                for axis in range(dimensions):
                    low, length = periods[axis, 0], periods[axis, 1]
                    if length:
                        images[n, axis] -= np.floor((images[n, axis] - low) / length) * length
            return -1

        dispatcher = _jit(loop)
        dispatcher.compile((*[types.float64[:, ::1]] * 3, numba.typeof((0.0,) * parameters)))
        return cast(Loop, dispatcher)

    return _compile_for_scalar_or_array(compile_with, dimensions)


@cached(LRUCache(32), key=source_hash, lock=threading.Lock())
def compiled_flow(rhs: Callable[..., Any], dimensions: int, parameters: int, to_section: bool) -> FlowLoop:
    """Raises whatever Numba does if it can't compile `rhs`."""
    register_helpers()
    jitted = _jit_with_helpers(python_function(rhs), {})
    like = (0.0,) * dimensions

    def compile_with(argument: Callable[[Points], Any]) -> FlowLoop:
        as_argument = _jit(argument)

        def as_tuple(t: float, at: State, buffers: Any) -> State:
            point, row, values = buffers
            for axis in range(dimensions):
                point[axis] = at[axis]
            if not _store_image(jitted(t, as_argument(point), *values), row):
                raise WrongForm
            for axis in range(dimensions):
                at = tuple_with(at, axis, row[axis])
            return at

        velocity = _jit(as_tuple)

        def for_a_time(
            states: Floats, h: float, steps: int, section: Section, values: tuple[float, ...], increments: Floats
        ) -> int:
            carry(velocity, like, states, h, steps, (np.empty(dimensions), np.empty(dimensions), values), increments)
            return 0

        def to_the_plane(
            states: Floats, h: float, steps: int, section: Section, values: tuple[float, ...], increments: Floats
        ) -> int:
            buffers = np.empty(dimensions), np.empty(dimensions), values
            return carry_to_section(velocity, like, states, h, steps, section, buffers)

        dispatcher = _jit(to_the_plane if to_section else for_a_time)
        row, values = np.empty(dimensions), (0.0,) * parameters
        # The velocity is compiled first and alone, because Numba's errors are then readable.
        velocity.compile(tuple(map(numba.typeof, (0.0, like, (row, row, values)))))
        dispatcher.compile(
            (types.float64[:, ::1], *map(numba.typeof, (0.0, 0, (0, 0.0), values)), types.float64[:, :, ::1])
        )
        return cast(FlowLoop, dispatcher)

    return _compile_for_scalar_or_array(compile_with, dimensions)


def _compile_for_scalar_or_array(compile_with: Callable[[Callable[[Points], Any]], T], dimensions: int) -> T:
    if dimensions == 1:
        with suppress(Exception):  # in one dimension, users write either x or x[0]
            return compile_with(lambda point: point[0])
    return compile_with(lambda point: point)


def _jit_with_helpers(function: FunctionType, done: dict[FunctionType, Any]) -> Any:
    """Compile a copy of the function that calls compiled copies of the user's helpers."""

    def jit_if_own(value: Any) -> Any:
        helper = python_function(value)
        own = isinstance(helper, FunctionType) and is_users(helper, function.__globals__)
        return _jit_with_helpers(helper, done) if own else value

    if function not in done:
        space = dict(function.__globals__)
        cells = tuple(CellType() for _ in function.__closure__ or ())
        done[function] = _jit(FunctionType(function.__code__, space, None, function.__defaults__, cells))
        space.update({name: jit_if_own(space[name]) for name in names_in(function.__code__) if name in space})
        for cell, value in zip(cells, closure_values(function), strict=True):
            cell.cell_contents = jit_if_own(value)
    return done[function]


def _store_image(image: Any, row: Points) -> bool:
    """Copy an image into its row, if it is that many real numbers. Only compiled code calls this."""
    raise NotImplementedError


def _store_image_for(image, row):  # type: ignore[no-untyped-def]  # Numba compares these signatures
    real = (types.Float, types.Integer, types.Boolean)

    def number(image, row):  # type: ignore[no-untyped-def]
        row[0] = image
        return len(row) == 1

    def mixed(image, row):  # type: ignore[no-untyped-def]
        if len(image) != len(row):
            return False
        axis = 0
        for value in literal_unroll(image):
            row[axis] = value
            axis += 1  # noqa: SIM113 - Numba can't unroll `enumerate`
        return True

    def uniform(image, row):  # type: ignore[no-untyped-def]
        for axis in range(min(len(image), len(row))):
            row[axis] = image[axis]
        return len(image) == len(row)

    if isinstance(image, real):
        return number
    if isinstance(image, types.UniTuple | types.List | types.Array):
        if isinstance(image.dtype, real) and getattr(image, "ndim", 1) == 1:
            return uniform
    elif isinstance(image, types.BaseTuple) and len(image) and all(isinstance(each, real) for each in image):
        return mixed
    return lambda image, row: False


overload(_store_image)(_store_image_for)
