"""From points to cell numbers. No other stage of an import knows the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ulamquest.engine.core.checks import shown
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.axes import Axes, per_axis
from ulamquest.engine.measured.extent import wrapped
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.measured.tracks import Pieces, Tracks
from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.runtime.jit import Flags, Ints
from ulamquest.engine.space.grid import Grid

CHUNK = 1 << 15  # points or moves at a time: few enough to stay in the processor's cache


@dataclass(frozen=True)
class CellTracks:
    cells: Ints  # piece after piece; −1 for a point that is in no cell
    pieces: Pieces
    size: int  # cell numbers are below this
    touching: Callable[[Ints, Ints], Flags]  # for pairs of cells, whether they are one or are neighbours


def grid_for(axes: Axes, ranges: tuple[Range, ...], options: Options) -> Grid:
    domain = []
    for axis, (name, given, (low, high)) in enumerate(zip(axes.names, axes.bounds, ranges, strict=True)):
        period = axes.periods[axis]
        if given:
            low, high = given
        elif period and axis != axes.longitude:  # an angle, whose unit gave its period
            low, high = (0.0, period) if low >= 0 else (-period / 2, period / 2)
        if axis == axes.longitude and high - low > 360 + 1e-9:
            problem = f"{shown(name)} is a longitude, so its `bounds` span at most 360. If it is none, turn"
            raise InvalidRequest(f"{problem} `geographic` off.", field="bounds")
        if low == high:
            problem = f"{shown(name)} is always {low:g}, so it has no range."
            raise InvalidRequest(f"{problem} Give `bounds`, or leave it out of `columns`.", field="bounds")
        domain.append((float(low), float(high)))
    periodic = tuple(math.isclose(high - low, period) for (low, high), period in zip(domain, axes.periods, strict=True))
    divisions = per_axis("shape", options.shape or (options.M or 1,), axes.names)
    lonlat = None if axes.longitude is None or axes.latitude is None else (axes.longitude, axes.latitude)
    return Grid(divisions, tuple(domain), periodic, False, axes.names, lonlat)


def locate(tracks: Tracks, grid: Grid, budget: Budget) -> CellTracks:
    kind: Any = np.int32 if grid.size < 2**31 else np.int64
    cells = budget.array(int(tracks.pieces.length.sum()), kind)
    done, longitude = 0, tracks.axes.longitude
    for block in tracks.points():
        for start in range(0, len(block), CHUNK):
            budget.poll()
            points = block[start : start + CHUNK]
            if longitude is not None:
                points = points.copy()
                points[:, longitude] = wrapped(points[:, longitude], sum(grid.domain[longitude]) / 2)
            cells[done : done + len(points)] = grid.locate(points)
            done += len(points)
    return CellTracks(cells, tracks.pieces, grid.size, partial(_touching, grid))


def _touching(grid: Grid, these: Ints, those: Ints) -> Flags:
    apart = np.abs(grid.cell_at(these) - grid.cell_at(those))
    return np.asarray(((apart <= 1) | (grid.periodic & (apart == np.array(grid.divisions) - 1))).all(axis=1))
