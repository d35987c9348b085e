"""A region as particles see it: a fine raster in mesh coordinates, whose pixels each lie in one cell."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ulamquest.engine.network.currents import Singles
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel, read_only
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Shape
from ulamquest.engine.space.regions import Box

_ACROSS = 128  # pixels across the smallest shape
_MOST_PIXELS = 1 << 24
_LATTICE = 17  # points a side that find a shape on the mesh
_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class Footprint:
    cells: MeshCells
    mask: Flags  # (rows, columns)
    origin: Floats  # the i and j of its low corner
    scale: Floats  # pixels in a unit of i and of j

    @cached_property
    def sea_pixels(self) -> tuple[Floats, Floats, Ints, Floats]:
        """The i and j of the centres of those in the region, their cells, and their areas."""
        row, column = np.nonzero(self.mask)
        i, j = self.origin[0] + (column + 0.5) / self.scale[0], self.origin[1] + (row + 0.5) / self.scale[1]
        per_i, per_j = self.cells.pixels_per_unit
        coarse = (j * per_j).astype(np.int64), (i * per_i).astype(np.int64)
        cell, areas = self.cells.labels[coarse], self.cells.pixel_areas[coarse] * per_i * per_j / self.scale.prod()
        return i[cell >= 0], j[cell >= 0], cell[cell >= 0].astype(np.int64), areas[cell >= 0]

    @cached_property
    def areas(self) -> Floats:
        """Of each cell, that which lies in the region."""
        return np.asarray(np.bincount(*self.sea_pixels[2:], self.cells.count), float)

    @cached_property
    def shares(self) -> Floats:
        shares = self.areas / self.cells.volumes(np.arange(self.cells.count))
        return np.where(shares > 1 - 1e-9, 1.0, shares)

    def spread(self, count: int, generator: np.random.Generator, *, evenly: bool = True) -> tuple[Floats, Floats]:
        """Points in the region's sea, by area. Unless `evenly`, they are independent."""
        i, j, _, areas = self.sea_pixels
        shares = (np.arange(count) + generator.random(count)) / count if evenly else generator.random(count)
        pixel = np.minimum(areas.cumsum().searchsorted(shares * areas.sum()), len(areas) - 1)
        across, up = generator.uniform(-0.49, 0.49, (2, count)) / self.scale[:, None]
        return i[pixel] + across, j[pixel] + up

    def holds(self, positions: Singles | Floats) -> Flags:
        column, row = np.floor((positions - self.origin[:, None]) * self.scale[:, None]).astype(np.int64)
        inside = (row >= 0) & (row < self.mask.shape[0]) & (column >= 0) & (column < self.mask.shape[1])
        inside[inside] = self.mask[row[inside], column[inside]]
        return np.asarray(inside)

    @cached_property
    def _summed_pixels(self) -> Ints:
        """A summed-area table of the region's pixels between each four nodes."""
        (width, height), (row, column) = self.cells.mesh.extent, np.nonzero(self.mask)
        left = (self.origin[0] + (column + 0.5) / self.scale[0]).astype(np.int64)
        below = (self.origin[1] + (row + 0.5) / self.scale[1]).astype(np.int64)
        counts = np.bincount((below + 1) * (width + 1) + left + 1, minlength=(height + 1) * (width + 1))
        return np.asarray(counts.reshape(height + 1, width + 1).cumsum(axis=0).cumsum(axis=1))

    def meets(self, boxes: Singles, *, outside: bool) -> Flags:
        """Which boxes in mesh coordinates may reach into the region, or else `outside` it."""
        (width, height), table = self.cells.mesh.extent, self._summed_pixels
        left, right = (np.clip(each, 0, width).astype(np.int64) for each in (boxes[:, 0], np.ceil(boxes[:, 1])))
        below, above = (np.clip(each, 0, height).astype(np.int64) for each in (boxes[:, 2], np.ceil(boxes[:, 3])))
        pixels = table[above, right] - table[above, left] - table[below, right] + table[below, left]
        return np.asarray(pixels < (right - left) * (above - below) * self.scale.prod() if outside else pixels > 0)


def footprint_of(cells: MeshCells, shapes: list[Shape], whole: Ints, budget: Budget) -> Footprint:
    """Of the union of some shapes and some whole cells."""
    coarse = np.array(cells.pixels_per_unit, float)
    pieces = [(shape, box) for shape in shapes for box in _boxes_around(cells, shape)]
    boxes, chosen = [box for _, box in pieces], np.isin(cells.labels, whole) if len(whole) else None
    if chosen is not None:
        row, column = np.nonzero(chosen)
        boxes.append(np.array([[column.min(), row.min()], [column.max() + 1, row.max() + 1]]) / coarse)
    if not boxes:
        return Footprint(cells, read_only(np.zeros((0, 0), np.bool_)), np.zeros(2), coarse)
    low, high = np.min([box[0] for box in boxes], axis=0), np.max([box[1] for box in boxes], axis=0)
    smallest = np.min([box[1] - box[0] for _, box in pieces] or [[np.inf] * 2], axis=0)
    wanted = np.maximum(_ACROSS / np.maximum(smallest, 1e-4), 2 * coarse if pieces else coarse)
    shrinking = min(math.sqrt(_MOST_PIXELS / (wanted * (high - low)).prod()), 1.0)
    scale = coarse * np.maximum(np.rint(wanted * shrinking / coarse), 1)
    first, stop = np.floor(low * scale + 1e-6), np.ceil(high * scale - 1e-6)
    i, j = ((np.arange(first[axis], max(stop[axis], first[axis] + 1)) + 0.5) / scale[axis] for axis in (0, 1))
    mask = budget.array((len(j), len(i)), np.bool_, zeroed=True)
    if chosen is not None:
        mask |= chosen[np.ix_((j * coarse[1]).astype(np.int64), (i * coarse[0]).astype(np.int64))]
    for shape, box in pieces:
        columns, rows = (slice(*lines.searchsorted(box[:, axis])) for axis, lines in enumerate((i, j)))
        _paint(cells, shape, i[columns], j[rows], mask[rows, columns], budget)
    return Footprint(cells, read_only(mask), first / scale, scale)


def _paint(cells: MeshCells, shape: Shape, i: Floats, j: Floats, mask: Flags, budget: Budget) -> None:
    batch = _BATCH // max(len(i), 1) + 1
    for first in range(0, len(j), batch):
        budget.poll()
        points = cells.mesh.points_at(*np.meshgrid(i, j[first : first + batch]))
        mask[first : first + batch] |= cells.holds(shape, points.reshape(-1, 2)).reshape(points.shape[:2])


def _boxes_around(cells: MeshCells, shape: Shape) -> list[Floats]:
    """Boxes in mesh coordinates, each as its low and its high corner: none off the mesh, and two across its seam."""
    mesh, (low, high) = cells.mesh, shape.corners(cells)
    high = high + cells.periods * (low > high)
    lattice = np.stack(np.meshgrid(*np.linspace(low, high, _LATTICE).T), axis=-1).reshape(-1, 2)
    found = np.stack(mesh.coordinates_of(lattice), axis=-1)
    on_mesh, margin = np.isfinite(found[:, 0]), 0.0
    if not on_mesh.all():  # the lattice may then miss the part between the mesh's edge and itself
        nodes = np.flatnonzero(Box(low.tolist(), high.tolist()).holds(cells, mesh.nodes.reshape(-1, 2)))
        found, margin = np.concatenate([found[on_mesh], np.stack(np.divmod(nodes, mesh.shape[1])[::-1], axis=-1)]), 1.0
    parts, (width, _) = [found], mesh.extent
    if mesh.wraps and len(found) and np.ptp(found[:, 0]) > width / 2:
        # Each half of the mesh is filled out to the seam, and to the middle too if the shape is that wide.
        is_left, is_wide = found[:, 0] < width / 2, high[0] - low[0] > 90
        sides = (found[is_left], [0, width / 2]), (found[~is_left], [width, width / 2])
        parts = [np.concatenate([side, [[i, side[0, 1]] for i in ends[: 1 + is_wide]]]) for side, ends in sides]

    def box_around(part: Floats) -> Floats:
        extra = margin + (0 if mesh.is_rectilinear else 0.02 * np.ptp(part, axis=0).max())
        return np.asarray(np.clip([part.min(axis=0) - extra, part.max(axis=0) + extra], 0, mesh.extent))

    return [box_around(part) for part in parts if len(part)]


@kernel
def mark_touches(
    mask: Flags,
    origin: Floats,
    scale: Floats,
    leaving: bool,
    period: float,
    before: Singles,
    after: Singles,
    ended: Floats,
    time: float,
    step: float,
    touched: Floats,
    places: Singles,
) -> None:
    """Note when and where particles first enter the region on their straight way, or if `leaving`, first leave it.

    `period` is that of i, or 0.
    """
    rows, columns = mask.shape
    for p in range(len(touched)):
        if touched[p] < math.inf or ended[p] < time:
            continue
        row, last_row = (before[1, p] - origin[1]) * scale[1], (after[1, p] - origin[1]) * scale[1]
        if not leaving and (max(row, last_row) < 0 or min(row, last_row) >= rows):
            continue
        move_i, move_j = np.float64(after[0, p] - before[0, p]), np.float64(after[1, p] - before[1, p])
        if period:
            move_i -= period * math.floor(move_i / period + 0.5)
        column = (before[0, p] - origin[0]) * scale[0]
        last_column = column + move_i * scale[0]
        if not (leaving or period) and (max(column, last_column) < 0 or min(column, last_column) >= columns):
            continue
        looks = int(max(abs(last_row - row), abs(last_column - column)) / 2) + 1
        for look in range(1, looks + 1):
            i, j = before[0, p] + move_i * (look / looks), before[1, p] + move_j * (look / looks)
            if period:
                i -= period * math.floor(i / period)
            column, row = (i - origin[0]) * scale[0], (j - origin[1]) * scale[1]
            if (0 <= column < columns and 0 <= row < rows and mask[int(row), int(column)]) != leaving:
                touched[p] = time + (min(ended[p], time + step) - time) * (look - 0.5) / looks
                places[0, p], places[1, p] = i, j
                break
