"""Whether a flow's integrator is fine enough for a grid."""

import math

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.flow import TRUSTED_SHARE, Integrated
from ulamquest.engine.runtime.jit import Ints
from ulamquest.engine.space.grid import Grid

_NOTICEABLE = 0.01  # of a cell
_POINTS = 1024


def coarse_integration(recipe: Recipe, cells: Ints) -> list[Caveat]:
    flow = recipe.map
    if not isinstance(flow, Integrated) or not (error := _error(flow, recipe.grid, cells)) > _NOTICEABLE:
        return []
    detail = (
        f"Halving the integrator's step moves {100 * (1 - TRUSTED_SHARE):.0f} % of the points by "
        f"{f'{error:.2g} of a cell' if error < 1 else 'a cell'} or more, so links and probabilities are off. "
        f"Give the flow more `substeps` than {flow.substeps_taken}: try {_enough(flow, error)}."
    )
    return [Caveat(code="coarse_integration", detail=detail)]


def substeps_needed(flow: Integrated, grid: Grid, cells: Ints) -> int:
    """For a flow whose step was found too coarse."""
    return _enough(flow, _error(flow, grid, cells))


def _error(flow: Integrated, grid: Grid, cells: Ints) -> float:
    """In cells: how far halving the step moves some points of these cells."""
    generator = np.random.default_rng(0)
    offsets = generator.uniform(-0.5, 0.5, (_POINTS, grid.dimensions))
    points = grid.center_of(grid.cell_at(generator.choice(cells, _POINTS)) + offsets)
    return flow.halving_error(points, flow.substeps_taken, grid.widths)


def _enough(flow: Integrated, error: float) -> int:
    """The error falls with the fourth power of the substeps."""
    return math.ceil(flow.substeps_taken * min(1.5 * (error / _NOTICEABLE) ** 0.25, 16))
