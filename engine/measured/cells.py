"""From points to cell numbers. No other stage of an import knows the partition."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.axes import Axes, per_axis
from ulamquest.engine.measured.extent import wrapped
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.measured.tracks import Pieces, Tracks
from ulamquest.engine.network import tracks as network
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, read_only
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.choice import equal_area_within, locate_within
from ulamquest.engine.space.earth import read_km
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.kmeans import clustered, sample_size
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.states import MOST_STATES, States
from ulamquest.engine.space.voronoi import Voronoi

CHUNK = 1 << 15  # points or moves at a time: few enough to stay in the processor's cache
_SAMPLE = 4096
_TOUCHING = 1.8  # spacings between two centres, off a grid. Squares that share a corner are 1.41 apart.


@dataclass(frozen=True)
class CellTracks:
    cells: Ints  # piece after piece; −1 for a point that is in no cell
    pieces: Pieces
    size: int  # cell numbers are below this
    touching: Callable[[Ints, Ints], Flags]  # for pairs of cells, whether they are one or are neighbours
    on_lattice: bool = False  # whether each cell holds just one value, as with counts or the sites of a lattice

    def kept(self) -> network.Tracks:
        """As a network keeps them."""
        offsets = np.append(0, self.pieces.length.cumsum())
        return network.Tracks(read_only(self.cells), offsets, self.pieces.lost.astype(np.uint8))


def find_cells(tracks: Tracks, reading: Reading) -> tuple[Partition, CellTracks]:
    options, budget = reading.options, reading.budget
    if options.discrete:
        states = _states_in(tracks)
        return states, _locate(tracks, states, states, budget)
    grid = grid_for(tracks.axes, tracks.ranges, options)  # with other cells it has just one, and stands for the bounds
    partition: Partition = grid
    if options.clusters:
        sample = _sample(tracks, grid, sample_size(options.clusters))
        partition = clustered(sample, options.clusters, grid, 0, budget)
    elif options.centers is not None:
        partition = Voronoi.within(options.centers, grid)
    elif options.cell_size:
        partition = equal_area_within(read_km("cell_size", options.cell_size), grid)
    return partition, _locate(tracks, partition, grid, budget)


def _states_in(tracks: Tracks) -> States:
    if len(tracks.axes.names) > 1:
        problem = f"`discrete` takes one column of states, and there are {quote(tracks.axes.names)}. Pick it with"
        raise InvalidRequest(f"{problem} `columns`. Give several trajectories as a list.", field="columns")
    for block in tracks.points():
        if len(odd := block[(block < 0) | (block >= MOST_STATES) | (block != np.rint(block))]):
            problem = f"`discrete` states are whole numbers from 0, and {odd[0]:g} is none. If it stands for no state,"
            raise InvalidRequest(f"{problem} list it in `missing`.", field="discrete")
    return States(int(tracks.ranges[0][1]) + 1)


def _sample(tracks: Tracks, grid: Grid, wanted: int) -> Floats:
    """About so many of the points within the bounds, from all over the record."""
    share = wanted / max(sum(np.count_nonzero(grid.locate(points) >= 0) for points in _chunks(tracks, grid)), 1)
    generator, kept = np.random.default_rng(0), [np.empty((0, grid.dimensions))]
    for points in _chunks(tracks, grid):
        points = points[generator.random(len(points)) < share]
        kept.append(points[grid.locate(points) >= 0])
    return np.concatenate(kept)


def grid_for(axes: Axes, ranges: tuple[Range, ...], options: Options) -> Grid:
    domain = []
    for axis, (name, given, (low, high)) in enumerate(zip(axes.names, axes.bounds, ranges, strict=True)):
        period = axes.periods[axis]
        if given:
            low, high = given
        elif period and axis != axes.longitude:  # an angle, whose unit gave its period
            low, high = (0.0, period) if low >= 0 else (-period / 2, period / 2)
        if axis == axes.longitude and high - low > 360 + 1e-9:
            problem = f"{quote(name)} is a longitude, so its `bounds` span at most 360. If it is none, turn"
            raise InvalidRequest(f"{problem} `geographic` off.", field="bounds")
        if low == high:
            problem = f"{quote(name)} is always {low:g}, so it has no range."
            raise InvalidRequest(f"{problem} Give `bounds`, or leave it out of `columns`.", field="bounds")
        domain.append((float(low), float(high)))
    periodic = tuple(math.isclose(high - low, period) for (low, high), period in zip(domain, axes.periods, strict=True))
    divisions = per_axis("shape", options.shape or (options.M or 1,), axes.names)
    lonlat = None if axes.longitude is None or axes.latitude is None else (axes.longitude, axes.latitude)
    return Grid(divisions, tuple(domain), periodic, False, axes.names, lonlat)


def _chunks(tracks: Tracks, space: Partition) -> Iterator[Floats]:
    longitude = tracks.axes.longitude
    for block in tracks.points():
        for start in range(0, len(block), CHUNK):
            points = block[start : start + CHUNK]
            if longitude is not None:
                points = points.copy()
                points[:, longitude] = wrapped(points[:, longitude], sum(space.domain[longitude]) / 2)
            yield points


def _locate(tracks: Tracks, partition: Partition, bounds: Partition, budget: Budget) -> CellTracks:
    kind: Any = np.int32 if partition.size < 2**31 else np.int64
    cells, done = budget.array(int(tracks.pieces.length.sum()), kind), 0
    stride, sample = len(cells) // _SAMPLE + 1, [np.empty((0, bounds.dimensions + 1))]
    for points in _chunks(tracks, bounds):
        budget.poll()
        located = cells[done : done + len(points)] = locate_within(partition, bounds, points)
        sample.append(np.column_stack([located[::stride], points[::stride]]))
        done += len(points)
    on_lattice = _is_lattice(np.concatenate(sample))
    return CellTracks(cells, tracks.pieces, partition.size, partial(_touching, partition), on_lattice)


def _is_lattice(sample: Floats) -> bool:
    """For rows of a cell and a point in it."""
    sample = sample[sample[:, 0] >= 0]
    cells, first, each_cell = np.unique(sample[:, 0], return_index=True, return_inverse=True)
    return 2 * len(cells) <= len(sample) and bool((sample == sample[first][each_cell]).all())


def _touching(partition: Partition, these: Ints, those: Ints) -> Flags:
    if isinstance(partition, Grid):
        apart = np.abs(partition.cell_at(these) - partition.cell_at(those))
        around = partition.periodic & (apart == np.array(partition.divisions) - 1)
        return np.asarray(((apart <= 1) | around).all(axis=1))
    if not partition.has_distances:
        return np.asarray(these == those)
    distances = partition.distance(partition.centers(these), partition.centers(those))
    if isinstance(partition, Voronoi):
        return distances <= _TOUCHING * np.maximum(partition.spacings(these), partition.spacings(those))
    return distances <= _TOUCHING * partition.spacing
