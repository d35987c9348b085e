"""How kernels are compiled: cached, without the GIL, and without reference counting.

Without Numba's runtime a kernel can't allocate, and passing a tuple of arrays costs nothing. This file also gives the
LLVM code of the primitives that `jit.py` declares.
"""

import threading
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import lower_builtin, overload, type_callable, typeof_impl

from ulamquest.engine.runtime.compiling.cache_names import cache_key, note_source
from ulamquest.engine.runtime.compiling.jit import (
    Kernel,
    prefetch,
    short_loops,
    trailing_zeros,
    tuple_with,
    unregistered,
    wide_vectors,
)
from ulamquest.engine.runtime.compiling.numba_internals import WITHOUT_RUNTIME, enable_cache

_OPTIONS = {**WITHOUT_RUNTIME, "error_model": "numpy", "no_cfunc_wrapper": True}
_INT32 = ir.IntType(32)
_registering = threading.Lock()
note_source(__name__)
note_source(enable_cache.__module__)


def register_helpers() -> None:
    """Tell Numba of every helper that has been imported."""
    with _registering:
        while unregistered:
            helper, choose = unregistered.pop()
            overload(helper, jit_options={**_OPTIONS, "forceinline": True}, strict=False)(choose)


def dispatcher_of(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    register_helpers()
    with _registering:
        key = cache_key(function.__module__, __name__)
        if numba.config.BOUNDSCHECK:
            key += "_checked"
        function.__qualname__ = f"{function.__name__}_{key}"
    dispatcher = numba.njit(**{**_OPTIONS, "nogil": True, **options})(function)
    enable_cache(dispatcher, function)
    return dispatcher


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], numba.int64)
    address = builder.bitcast(builder.gep(data, [index]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])  # to read, into every cache level, as data
    return context.get_dummy_value()


def _tuple_with(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values, index, value = arguments
    with builder.goto_entry_block():
        copy = builder.alloca(values.type)
    builder.store(values, copy)
    value = context.cast(builder, value, signature.args[2], signature.args[0].dtype)
    builder.store(value, builder.gep(copy, [index.type(0), index], inbounds=True))
    return builder.load(copy)


def _trailing_zeros(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], ir.IntType(1)(1))  # the flag promises that the word isn't 0


def _optimise_for_size(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()


def _prefer_wide_vectors(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` doesn't know this one
    return context.get_dummy_value()


typeof_impl.register(Kernel, lambda kernel, _context: numba.typeof(kernel.compiled))  # lets kernels call kernels
type_callable(prefetch)(lambda _context: lambda array, index: numba.void)
lower_builtin(prefetch, numba.types.Array, numba.types.Integer)(_prefetch)
type_callable(tuple_with)(lambda _context: lambda values, index, value: values)
lower_builtin(tuple_with, numba.types.UniTuple, numba.types.Integer, numba.types.Number)(_tuple_with)
type_callable(short_loops)(lambda _context: lambda: numba.void)
lower_builtin(short_loops)(_optimise_for_size)
type_callable(wide_vectors)(lambda _context: lambda: numba.void)
lower_builtin(wide_vectors)(_prefer_wide_vectors)
type_callable(trailing_zeros)(lambda _context: lambda word: word)
lower_builtin(trailing_zeros, numba.int64)(_trailing_zeros)
