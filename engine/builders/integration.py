"""Whether a flow's integrator is fine enough for the cells."""

import math

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.integration.flow import TRUSTED_SHARE, FlowMap
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.space.earth import KM_PER_DEGREE
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition

_NOTICEABLE = 0.01  # of a cell
_POINTS = 1024


def coarse_integration(recipe: Recipe, cells: Ints) -> list[Caveat]:
    flow = recipe.map
    if not isinstance(flow, FlowMap) or not (error := _error(flow, recipe.partition, cells)) > _NOTICEABLE:
        return []
    detail = (
        f"Halving the integrator's step moves {100 * (1 - TRUSTED_SHARE):.0f} % of the points by "
        f"{f'{error:.2g} of a cell' if error < 1 else 'a cell'} or more, so links and probabilities are off. "
        f"Give the flow more `substeps` than {flow.substeps_taken}: try {_enough(flow, error)}."
    )
    return [Caveat(code="coarse_integration", detail=detail)]


def substeps_needed(flow: FlowMap, partition: Partition, cells: Ints) -> int:
    """For a flow whose step was found too coarse."""
    return _enough(flow, _error(flow, partition, cells))


def _error(flow: FlowMap, partition: Partition, cells: Ints) -> float:
    """In cells: how far halving the step moves some points of these cells."""
    generator = np.random.default_rng(0)
    if not isinstance(partition, Grid):  # the centres are where orbits go, and a cell's far corners need not be
        widths = np.full(partition.dimensions, partition.spacing / (KM_PER_DEGREE if partition.lonlat else 1))
        return flow.halving_error(partition.centers(generator.choice(cells, _POINTS)), flow.substeps_taken, widths)
    offsets = generator.uniform(-0.5, 0.5, (_POINTS, partition.dimensions))
    points = partition.center_of(partition.cell_at(generator.choice(cells, _POINTS)) + offsets)
    return flow.halving_error(points, flow.substeps_taken, partition.widths)


def _enough(flow: FlowMap, error: float) -> int:
    """The error falls with the fourth power of the substeps."""
    return math.ceil(flow.substeps_taken * min(1.5 * (error / _NOTICEABLE) ** 0.25, 16))
