"""Less work for LLVM while our kernels compile.

Numba optimises every helper and turns it into machine code, and then does both again in each caller. Ours are never
called except inlined, so once is enough. This uses private names of Numba, whose version therefore has a ceiling.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """A kernel gets one full pass. The one before it is for counting references, which kernels don't do."""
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
def lean(codegen: Any) -> Iterator[None]:
    """Hold Numba's compiler lock around this. The garbage collector would walk its large trees again and again."""
    before, collecting = codegen._library_class, gc.isenabled()
    codegen._library_class = _Library
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = before
        if collecting:
            gc.enable()
