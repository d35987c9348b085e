"""Every use of Numba's private names, which are why its version has a ceiling.

Two uses are for speed. They were measured by the CPU time of the paper's quest on the virtual network of M = 3200:

- `_Library`: without it, the quest took 10 to 20 % longer, and its kernels 5 to 40 % longer to compile.
- `WITHOUT_RUNTIME`, which `_Library` needs: with Numba's runtime, compiling took a further 15 to 50 % longer.

The rest keeps a shared cache correct: a full disk, two processes that save at once, or a fork would each break it.
Numba's copy of cloudpickle sends users' functions to Dask workers.
"""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from llvmlite.binding import Linkage
from numba import cloudpickle
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock

from ulamquest.engine.runtime.compiling.precompile import before_compiling, working_time

__all__ = ["WITHOUT_RUNTIME", "WITH_RUNTIME", "cloudpickle", "enable_cache"]

WITH_RUNTIME = {"_nrt": True}
WITHOUT_RUNTIME = {"_nrt": False}

if sys.platform != "win32":
    # A fork waits for another thread's compiling to end. The child would otherwise find the lock taken for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Make the function's dispatcher keep its machine code on disk, if there is anywhere to write it."""
    try:
        dispatcher._cache = cache = _TolerantCache(function)
    except (RuntimeError, OSError):  # nowhere to write a cache
        before_compiling(cached=False)
        return
    compile = dispatcher.compile
    codegen = dispatcher.targetctx.codegen()
    lock_file = Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")

    def compile_in_turn(signature: Any) -> Any:
        """Two processes that save different signatures at once could give both the same file."""
        with global_compiler_lock, working_time.stopped(), _optimise_once(codegen), ExitStack() as held:
            try:
                held.enter_context(FileLock(lock_file))  # a new one each time, as none survives a fork
            except OSError:
                cache.saves = False
            return compile(signature)

    dispatcher.compile = compile_in_turn


class _TolerantCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that a full disk or a lack of file handles costs only the time to compile again."""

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


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Numba optimises each helper and makes machine code of it, then does both again in each caller.

    Our helpers are always inlined, so this does it only in the callers.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Give a kernel one full pass, and skip Numba's pass for reference counts. Give a helper none."""
        if any(each.name.startswith("_ZN7cpython") for each in self._final_module.functions):
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)
            return
        self._shared_module = self._final_module.clone()  # what callers link in
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally  # for which no code is made


@contextmanager
def _optimise_once(codegen: Any) -> Iterator[None]:
    """Compile with `_Library`, and pause the garbage collector. Hold Numba's compiler lock around this."""
    before, collecting = codegen._library_class, gc.isenabled()
    codegen._library_class = _Library
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = before
        if collecting:
            gc.enable()
