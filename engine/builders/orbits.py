"""What can be wrong with the orbits of a build."""

import numpy as np

from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.runtime.compiling.jit import Ints, Rows

ORBITS = 1024  # the most that a shard follows side by side
WARM_UP = 1000  # steps in which the orbits part, before any move is counted


def not_chaotic(start: tuple[float, ...]) -> Caveat:
    detail = (
        f"The orbit of `start` {list(start)} is regular, not chaotic, so the network covers only the curve or cycle "
        "that it stays on. Choose a `start` in the chaotic sea, or the method `sampled` for every cell. (A map that "
        "rounds more coarsely than doubles looks regular too.)"
    )
    return Caveat(code="start_not_chaotic", detail=detail)


def still_finding(map: DynamicalMap, finders: Rows | Ints, shards: int) -> list[Caveat]:
    """`finders` holds, for each cell, the number of shards that visited it."""
    # Any shard could have been the last, so the cells that only one found, per shard, are what the last added.
    late, found = np.count_nonzero(finders == 1) / shards, np.count_nonzero(finders)
    if late <= map.late_cells * found:
        return []
    detail = (
        f"The orbits were still finding new cells: about {late:,.0f} of the {found:,} came in the last "
        f"1/{shards} of the steps. Cells and links are missing; build with more `steps`."
    )
    return [Caveat(code="still_finding_cells", detail=detail)]
