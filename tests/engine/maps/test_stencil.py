import mpmath
import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.maps.kicks.stencil import stencil_of
from ulamquest.engine.runtime.resources.budget import Budget

from support import standard

CASES = [(7, 20), (0.3, 12), (1, 16), (2.5, 2), (40.5, 6), (1e-9, 4)]


@pytest.mark.parametrize("fold", [True, False])
@pytest.mark.parametrize(("K", "M"), CASES)
@pytest.mark.long
def test_exact_rows_match_sampled_points(K, M, fold):
    network, samples = standard(K, M, "exact", fold=fold), 20_000
    rng, matrix = np.random.default_rng(0), network.to_scipy().toarray()
    for row, cell in enumerate(network.cells):
        images = uq.StandardMap(K).advance((cell + rng.random((samples, 2))) / M)
        seen = np.bincount(network.row_of(network.cell_of(images)), minlength=network.nodes) / samples
        assert np.abs(seen - matrix[row]).max() < 5.5 * 0.5 / samples**0.5
        assert (matrix[row, seen > 0] > 0).all()


@pytest.mark.parametrize(("K", "M"), [*CASES, (7, 400), (300, 50)])
def test_area_is_preserved(K, M):
    matrix = standard(K, M, "exact").to_scipy()
    assert np.abs(matrix.sum(axis=1) - 1).max() < 1e-12
    assert np.abs(matrix.sum(axis=0) - 1).max() < 1e-9
    assert np.diff(matrix.indptr).max() <= 2 * np.ceil(2 + K)


@pytest.mark.parametrize(("K", "M", "column"), [(7, 8, 1), (2.5, 400, 100), (7, 3200, 2711), (5, 200_000, 123_457)])
def test_areas_are_good_to_1e_9(K, M, column):
    """Against a midpoint rule on the length of each move's slice of the cell."""
    stencil, u = stencil_of(float(K), M, Budget()), (np.arange(400_000, dtype=np.longdouble) + 0.5) / 400_000
    with mpmath.workdps(30):
        tau = np.longdouble(str(2 * mpmath.pi))
    kick = K * M / tau * np.sin(tau * (column + u) / M)
    for position, area in enumerate(stencil.areas[column]):
        dj, e = divmod(int(stencil.first[column]) + position, 2)
        low, high = (dj + 1 - u, dj + 1) if e else (dj, dj + 1 - u)
        assert area == pytest.approx(np.maximum(np.minimum(high, kick + 1) - np.maximum(low, kick), 0).mean(), abs=1e-9)
