"""The orbit loop's machine code. Its speed rests on LLVM vectorising it, which an innocent edit can undo."""

import os
import platform
import subprocess
import sys

import pytest
from llvmlite import binding

ON_AVX2 = """
import re, numba, numpy as np
import ulamquest as uq
from ulamquest.engine.builders.stencil_counter import advance

counted = uq.build(uq.StandardMap(60), M=10, method="trajectory", steps=10**7).to_scipy()
assert abs(counted - uq.virtual(uq.StandardMap(60), M=10).to_scipy()).max() < 3e-3  # 9 times the noise
code = advance.compiled.inspect_asm(advance.compiled.signatures[0])
loop = max(code.split(".LBB"), key=lambda block: len(re.findall(r"vfn?m\\w+pd.*ymm", block)))
assert len(re.findall(r"vroundpd.*ymm", loop)) >= 7, loop
assert not re.search(r"call|gather|div|zmm", loop), loop
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 CPU")
@pytest.mark.slow
def test_it_is_vectorised_and_right_on_plain_avx2(tmp_path):
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("needs a CPU with AVX2")
    target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", ON_AVX2], env=os.environ | target, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
