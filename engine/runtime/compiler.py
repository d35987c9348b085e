"""How kernels are compiled: cached, without the GIL, and without reference counting.

Without Numba's runtime a kernel can't allocate, and passing a tuple of arrays costs nothing.
"""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import lower_builtin, overload, type_callable

from ulamquest.engine.runtime.cache_names import cache_key, note_source
from ulamquest.engine.runtime.first_use import before_compiling, working_time
from ulamquest.engine.runtime.jit import prefetch, replaced, short_loops, trailing_zeros, unregistered
from ulamquest.engine.runtime.lean_llvm import lean

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_registering = threading.Lock()
note_source(__name__)
if sys.platform != "win32":
    # A fork waits for another thread's compiling to end. The child would otherwise find the lock taken for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def register_helpers() -> None:
    """Tell Numba of every helper that has been imported."""
    with _registering:
        while unregistered:
            helper, choose = unregistered.pop()
            overload(helper, jit_options={**_OPTIONS, "forceinline": True}, strict=False)(choose)


def dispatcher_of(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    register_helpers()
    with _registering:
        key = cache_key(function.__module__, __name__) + "_checked" * bool(numba.config.BOUNDSCHECK)
        function.__qualname__ = f"{function.__name__}_{key}"
    dispatcher = numba.njit(**{**_OPTIONS, "nogil": True, **options})(function)
    try:
        dispatcher._cache = cache = _FrailCache(function)
    except (RuntimeError, OSError):  # nowhere to write a cache
        before_compiling(cached=False)
        return dispatcher
    compile = dispatcher.compile
    lock_file = Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")

    def compile_in_turn(signature: Any) -> Any:
        """Two processes that save different signatures at once could give both the same file."""
        with global_compiler_lock, working_time.stopped(), lean(dispatcher.targetctx.codegen()), ExitStack() as held:
            try:
                held.enter_context(FileLock(lock_file))  # a new one each time, as none survives a fork
            except OSError:
                cache.saves = False
            return compile(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


class _FrailCache(FunctionCache):  # type: ignore[misc]
    """A cache on a full disk, or with no file handle to spare, costs only time."""

    saves = True

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if found := super().load_overload(signature, context):
                return found
        before_compiling(self.saves)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if self.saves:
                super().save_overload(signature, compiled)
        except OSError:
            with suppress(OSError):  # the index is written first, and may now name an older file of other code
                Path(self._cache_file._index_path).unlink()


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], numba.int64)
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t), word(0), word(3), word(1)])
    return context.get_dummy_value()


def _optimise_for_size(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()


type_callable(prefetch)(lambda _context: lambda array, index: numba.void)
lower_builtin(prefetch, numba.types.Array, numba.types.Integer)(_prefetch)
unregistered.append((replaced, lambda *_types: lambda values, index, value: tuple_setitem(values, index, value)))
type_callable(short_loops)(lambda _context: lambda: numba.void)
lower_builtin(short_loops)(_optimise_for_size)
type_callable(trailing_zeros)(lambda _context: lambda word: word)
lower_builtin(trailing_zeros, numba.int64)(lambda _, builder, __, words: builder.cttz(words[0], cgutils.true_bit))
