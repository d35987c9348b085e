"""Marking functions as kernels. Numba, which is slow to load, is imported when the first of them is called."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.runtime.compiling.cache_names import note_source

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=np.generic)

Ints = NDArray[np.int64]
Rows = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

unregistered: list[tuple[Any, Any]] = []  # helpers that Numba hasn't been told of, each with what picks its code


class Kernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        note_source(function.__module__)
        self._function, self._options = function, options
        self.__module__ = function.__module__

    @cached_property
    def compiled(self) -> Any:
        from ulamquest.engine.runtime.compiling.compiler import dispatcher_of

        return dispatcher_of(self._function, self._options)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def kernel_with(**options: Any) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        return cast(F, Kernel(function, options))

    return decorate


kernel = kernel_with()


def inline(function: F) -> F:
    """A helper that kernels call. It is compiled into each of them."""
    return by_type(lambda *_types: function)(function)


def by_type(choose: Callable[..., Any]) -> Callable[[F], F]:
    """A helper whose code is the function that `choose` returns, given the Numba types of its arguments."""

    def decorate(function: F) -> F:
        note_source(function.__module__)
        unregistered.append((function, choose))
        return function

    return decorate


def read_only(array: NDArray[T]) -> NDArray[T]:
    """A view that can't be written. Mapped files are like that, and Numba compiles anew for each kind."""
    view = array.view(np.ndarray)
    view.setflags(write=False)
    return view


def prefetch(array: NDArray[Any], index: Any) -> None:
    """In a kernel: start loading an entry into the cache. Any index is safe."""


def short_loops() -> None:
    """In a kernel: its loops are over a node's few links, so unrolling and vectorising them would only cost time."""


def wide_vectors() -> None:
    """In a kernel: use all 512 bits where the processor has them. For Intel's, LLVM would choose 256."""


def tuple_with(values: Any, index: int, value: Any) -> Any:
    """In a kernel: a tuple with one entry changed."""


def trailing_zeros(word: int) -> int:
    """In a kernel: the position of the lowest set bit of a word that isn't 0."""
    return (word & -word).bit_length() - 1
