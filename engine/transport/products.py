"""Repeated products of a sparse matrix with a vector, tuned for matrices that fit the processor's cache."""

from typing import Any

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL

_ROWS = 4  # at once, as each addition within a row waits for the last


class Multiplier:
    """The rows are interleaved in groups, each padded to its longest. So equally long rows should be neighbours."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, lengths = matrix, np.diff(matrix.indptr)
        self._is_small = matrix.nnz <= WORK_PER_CALL // 8
        if self._is_small:
            groups = np.arange(0, len(lengths), _ROWS)
            self._offsets = np.append(0, _ROWS * np.maximum.reduceat(lengths, groups).cumsum())
            row = np.arange(len(lengths)).repeat(lengths)
            places = self._offsets[row // _ROWS] + _ROWS * (np.arange(matrix.nnz) - matrix.indptr[row]) + row % _ROWS
            self._columns, self._values = np.zeros(self._offsets[-1], np.int32), np.zeros(self._offsets[-1])
            self._columns[places], self._values[places] = matrix.indices, matrix.data

    def __call__(self, x: Any, times: int) -> Any:
        if self._is_small and x.ndim == 1 and x.dtype == np.float64:
            vectors = np.zeros((2, _ROWS * (len(self._offsets) - 1)))
            vectors[0, : len(x)] = x
            _multiply(self._offsets, self._columns, self._values, vectors, times)
            return vectors[times % 2, : len(x)]
        for _ in range(times):
            x = self._matrix @ x
        return x


@kernel
def _multiply(offsets: Ints, columns: Rows, values: Floats, vectors: Floats, times: int) -> None:
    short_loops()
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for turn in range(times):
        x, out = vectors[turn % 2], vectors[1 - turn % 2]
        for group in range(len(offsets) - 1):
            a = b = c = d = 0.0
            n, stop = np.uint64(offsets[group]), np.uint64(offsets[group + 1])
            while n < stop:
                a += values[n] * x[np.uint32(columns[n])]
                b += values[n + one] * x[np.uint32(columns[n + one])]
                c += values[n + two] * x[np.uint32(columns[n + two])]
                d += values[n + three] * x[np.uint32(columns[n + three])]
                n += np.uint64(_ROWS)
            out[_ROWS * group], out[_ROWS * group + 1], out[_ROWS * group + 2], out[_ROWS * group + 3] = a, b, c, d
