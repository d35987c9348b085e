"""From points to cell numbers. Counting sees only these numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured import extent
from ulamquest.engine.measured.axes import Axes, per_axis
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.measured.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.choice import equal_area_within, locate_within
from ulamquest.engine.space.earth import longitudes_near, read_km
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.kmeans import clustered, sample_size
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.states import MOST_STATES, States
from ulamquest.engine.space.voronoi import Voronoi

CHUNK = 1 << 15  # points or moves at a time: few enough to stay in the processor's cache
_SAMPLE = 4096


def find_cells(tracks: Tracks, reading: Reading) -> tuple[Partition, Ints]:
    """The partition, and each point's cell in it; −1 for a point that is in none."""
    options, budget = reading.options, reading.budget
    # With other cells than a grid's, the grid has just one, and stands for the bounds.
    partition = bounds = _states_in(tracks) if options.discrete else _grid_for(tracks, options)
    if options.clusters:
        drawn = _sample(tracks, bounds, sample_size(options.clusters))
        partition = clustered(drawn, options.clusters, bounds, 0, budget)
    elif options.centers is not None:
        partition = Voronoi.within(options.centers, bounds)
    elif options.cell_size:
        partition = equal_area_within(read_km("cell_size", options.cell_size), bounds)
    cells: Any = budget.array(int(tracks.lengths.sum()), np.int32 if partition.size < 2**31 else np.int64)
    done, stride, sample = 0, len(cells) // _SAMPLE + 1, [np.empty((0, bounds.dimensions + 1))]
    for points in _chunks(tracks, bounds):
        budget.poll()
        located = cells[done : (done := done + len(points))] = locate_within(partition, bounds, points)
        sample.append(np.column_stack([located[::stride], points[::stride]]))
    reading.report["points_outside"] = int(np.count_nonzero(cells < 0))
    if tracks.axes.longitude is not None:
        axes = tracks.axes
        reading.report["geographic"] = [axes.names[n] for n in (axes.longitude, axes.latitude) if n is not None]
    if _is_lattice(np.concatenate(sample)) and not options.discrete:
        reading.report["lattice"] = True
    return partition, cells


def _states_in(tracks: Tracks) -> Partition:
    if len(tracks.axes.names) > 1:
        problem = f"`discrete` takes one column of states, and there are {quote(tracks.axes.names)}. Pick it with"
        raise InvalidRequest(f"{problem} `columns`. Give several trajectories as a list.", field="columns")
    for block in tracks.points():
        if len(odd := block[(block < 0) | (block >= MOST_STATES) | (block != np.rint(block))]):
            problem = f"`discrete` states are whole numbers from 0, and {odd[0]:g} is none. If it stands for no state,"
            raise InvalidRequest(f"{problem} list it in `missing`.", field="discrete")
    return States(int(max(tracks.extremes[0])) + 1)


def _grid_for(tracks: Tracks, options: Options) -> Grid:
    axes = tracks.axes
    domain = [_range_of(axes, axis, values, options) for axis, values in enumerate(tracks.extremes * options.embed)]
    periodic = tuple(math.isclose(high - low, period) for (low, high), period in zip(domain, axes.periods, strict=True))
    divisions = per_axis("shape", options.shape or (options.M or 1,), axes.names)
    lonlat = None if axes.longitude is None or axes.latitude is None else (axes.longitude, axes.latitude)
    return Grid(divisions, tuple(domain), periodic, False, axes.names, lonlat)


def _range_of(axes: Axes, axis: int, values: list[float], options: Options) -> Range:
    name, period, (low, high) = quote(axes.names[axis]), axes.periods[axis], (min(values), max(values))
    if "none" not in options.missing:
        extent.refuse_fill_values(axes.names[axis], values)
    if axis == axes.longitude:
        low, high = axes.bounds[axis] or extent.range_of_longitudes(values)
        if high - low > 360 + 1e-9 or (axes.latitude is None and np.abs(values).max() > 720):
            problem = f"{name} is taken for a longitude, but its values or `bounds` are too large for one."
            raise InvalidRequest(f"{problem} If it is none, turn `geographic` off.", field="geographic")
    elif axes.bounds[axis] or period:  # an angle's unit may have given its period
        low, high = axes.bounds[axis] or ((0.0, period) if low >= 0 else (-period / 2, period / 2))
    if low == high:
        raise InvalidRequest(f"{name} is always {low:g}. Give `bounds`, or leave it out of `columns`.", field="bounds")
    return float(low) + 0.0, float(high) + 0.0  # no −0.0


def _sample(tracks: Tracks, bounds: Partition, wanted: int) -> Floats:
    """About so many of the points within the bounds, from all over the record."""
    share = wanted / max(sum(np.count_nonzero(bounds.locate(points) >= 0) for points in _chunks(tracks, bounds)), 1)
    generator, kept = np.random.default_rng(0), [np.empty((0, bounds.dimensions))]
    for points in _chunks(tracks, bounds):
        points = points[generator.random(len(points)) < share]
        kept.append(points[bounds.locate(points) >= 0])
    return np.concatenate(kept)


def _chunks(tracks: Tracks, space: Partition) -> Iterator[Floats]:
    longitude = tracks.axes.longitude
    for block in tracks.points():
        for start in range(0, len(block), CHUNK):
            points = block[start : start + CHUNK]
            if longitude is not None:
                points = points.copy()
                points[:, longitude] = longitudes_near(points[:, longitude], sum(space.domain[longitude]) / 2)
            yield points


def _is_lattice(sample: Floats) -> bool:
    """Whether each cell holds just one value, as with counts. Each row of the sample is a cell and a point in it."""
    sample = sample[sample[:, 0] >= 0]
    cells, first, each_cell = np.unique(sample[:, 0], return_index=True, return_inverse=True)
    return 2 * len(cells) <= len(sample) and bool((sample == sample[first][each_cell]).all())
