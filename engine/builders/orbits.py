"""Where orbits start, and what can be wrong with them."""

import numpy as np

from ulamquest.engine.grid import Grid, Points
from ulamquest.engine.jit import Rows
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.results import Caveat

ORBITS = 1024  # advanced together in each shard
SPREAD = 1e-9  # of the domain. Starting them along one orbit instead would count the same moves again.
WARM_UP = 1000  # steps in which the orbits part, before any move is counted

_TRIAL_STEPS = 3000
_CHAOTIC_STRETCH = 16  # as a natural logarithm. Regular orbits part linearly: ln(3000) is 8.
_STILL_FINDING = 1e-3


def starting_points(start: tuple[float, ...], grid: Grid, generator: np.random.Generator) -> Points:
    spans = np.ptp(grid.domain, axis=1)
    return np.asarray(start + SPREAD * spans * generator.uniform(-1, 1, (ORBITS, len(start))))


def is_chaotic(map: DynamicalMap, start: tuple[float, ...], grid: Grid) -> bool:
    """Whether neighbours of `start` part exponentially: Benettin's method, on a few pairs of orbits."""
    spans = np.ptp(grid.domain, axis=1)
    points, partners = starting_points(start, grid, np.random.default_rng(0))[:16].reshape(2, 8, -1)
    stretch = np.zeros(len(points))
    with np.errstate(all="ignore"):
        for _ in range(_TRIAL_STEPS):
            gaps = (partners - points) / spans
            gaps -= np.rint(gaps) * grid.periodic
            growth = np.linalg.norm(gaps, axis=1) / SPREAD
            stretch += np.log(growth)
            if (stretch > _CHAOTIC_STRETCH).any():
                return True
            pairs = np.concatenate([points, points + gaps * spans / growth[:, None]])
            points, partners = np.split(map.advance(pairs), 2)
    return False


def caveats_of(map: DynamicalMap, start: tuple[float, ...], grid: Grid, finders: Rows, shards: int) -> list[Caveat]:
    """`finders` holds, for each cell, the number of shards that visited it."""
    caveats = []
    if not is_chaotic(map, start, grid):
        detail = (
            f"The orbit of `start` {list(start)} is regular, not chaotic, so the network covers only the curve "
            "that it stays on. Choose a `start` in the chaotic sea."
        )
        caveats.append(Caveat(code="start_not_chaotic", detail=detail))
    # Any shard could have been the last, so the cells that only one found, per shard, are what the last added.
    late, found = np.count_nonzero(finders == 1) / shards, np.count_nonzero(finders)
    if late > _STILL_FINDING * found:
        detail = (
            f"The orbits were still finding new cells: about {late:,.0f} of the {found:,} came in the last "
            f"1/{shards} of the steps. Cells and links are missing; build with more `steps`."
        )
        caveats.append(Caveat(code="still_finding_cells", detail=detail))
    return caveats
