"""The raster on which the time to go is found: pixels of the mesh that are sea, land, B, or to be avoided."""

import itertools
import math
from enum import IntEnum

import numpy as np

from ulamquest.engine.currents.particles.footprint import Footprint
from ulamquest.engine.currents.particles.tracker import Tracker
from ulamquest.engine.network.currents import Motion, Singles
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, read_only
from ulamquest.engine.space.earth import east_and_north, unit_vectors
from ulamquest.engine.space.mesh import EARTH_METRES, Mesh
from ulamquest.engine.space.partition import Points

BORDERS = (np.s_[..., 0], np.s_[..., -1], np.s_[..., 0, :], np.s_[..., -1, :])  # in the order of the mesh's edges


class Ground(IntEnum):
    SEA = 0
    LAND = 1
    AVOIDED = 2
    GOAL = 3


class Chart:
    """It has `per_node` pixels in a unit of i and of j. That number is even, so each pixel is all sea or all land.

    Attributes
    ----------
    ground
        (rows, columns)
    free
        The flat indices of the pixels where a heading is chosen. The arrays below have an entry for each.
    to_pixels
        (free, 2, 2): these turn a way to the east and the north into pixels.
    clearance
        How far along each axis a move meets nothing but sea, in pixels.
    """

    def __init__(self, tracker: Tracker, per_node: int, goal: Footprint, avoided: Footprint | None) -> None:
        from scipy.ndimage import distance_transform_cdt

        self.mesh, self.per_node = tracker.cells.mesh, per_node
        (width, height), land = self.mesh.extent, tracker.field.land
        self.shape = height * per_node, width * per_node
        row, column = np.indices(self.shape)
        nodes = (row + per_node // 2) // per_node, (column + per_node // 2) // per_node % self.mesh.shape[1]
        self.ground = np.where(_with_corners_closed(land[nodes] > 0), Ground.LAND, Ground.SEA).astype(np.uint8)
        self.ground[self._pixels_of_goal(goal)] = Ground.GOAL
        if avoided:
            self.ground[(self._areas_of(avoided) > 0) & (self.ground != Ground.LAND)] = Ground.AVOIDED
        self.free = np.flatnonzero(self.ground == Ground.SEA)
        self.positions = self.positions_of(self.free)
        self.to_pixels = read_only(np.ascontiguousarray(per_node * tracker.to_mesh_at(self.positions), np.float32))
        is_sea = np.pad(self.ground == Ground.SEA, 1)
        clearance = distance_transform_cdt(is_sea, "chessboard")[1:-1, 1:-1].ravel()[self.free] - 1.001
        self.clearance = read_only(clearance.astype(np.float32))

    def _pixels_of_goal(self, goal: Footprint) -> Flags:
        """Those wholly in it, or the law would graze pixels that stick out, and miss. A thin goal has too few such."""
        areas = self._areas_of(goal)
        mostly = areas >= areas.max() / 2
        centers, whole = self.positions_of(np.flatnonzero(mostly)), mostly.copy()
        for corner in itertools.product((-0.49, 0.49), repeat=2):
            whole[mostly] &= goal.holds(centers + np.array(corner, np.float32)[:, None] / self.per_node)
        return np.asarray(whole if 8 * whole.sum() >= mostly.sum() else mostly)

    def _areas_of(self, region: Footprint) -> Floats:
        i, j, _, areas = region.sea_pixels
        return np.asarray(np.bincount(self.pixels_at(i, j), areas, math.prod(self.shape)).reshape(self.shape), float)

    def pixels_at(self, i: Floats | Singles, j: Floats | Singles) -> Ints:
        column = np.minimum((i * np.float64(self.per_node)).astype(np.int64), self.shape[1] - 1)
        row = np.minimum((j * np.float64(self.per_node)).astype(np.int64), self.shape[0] - 1)
        return np.asarray(row * self.shape[1] + column)

    def positions_of(self, pixels: Ints) -> Singles:
        """(2, pixels): the i and j of their centres."""
        return np.asarray((np.stack(np.divmod(pixels, self.shape[1])[::-1]) + 0.5) / self.per_node, np.float32)

    def points_of(self, pixels: Ints) -> Points:
        return self.mesh.points_at(*self.positions_of(pixels).astype(float))

    def brink(self, motion: Motion) -> Flags:
        """(rows, columns): the free pixels that touch an open edge, a region to avoid, or land on which one beaches."""
        from scipy.ndimage import binary_dilation

        is_fatal = np.pad((self.ground == Ground.AVOIDED) | ((self.ground == Ground.LAND) & motion.beach), 1)
        for is_open, border in zip(motion.open_edges, BORDERS, strict=True):
            is_fatal[border] = is_open
        return np.asarray(binary_dilation(is_fatal, np.ones((3, 3)))[1:-1, 1:-1] & (self.ground == Ground.SEA))

    def joins_goal(self, pixel: int) -> bool:
        """Whether any way leads from it to B, whatever the currents."""
        from scipy.ndimage import label

        copies = 3 if self.mesh.wraps else 1
        ground = np.tile(self.ground, copies)
        pieces = label(np.isin(ground, (Ground.SEA, Ground.GOAL)), np.ones((3, 3)))[0]
        row, column = divmod(pixel, self.shape[1])
        own = pieces[row, column + copies // 2 * self.shape[1]]
        return not own or own in pieces[ground == Ground.GOAL]  # a pixel on the rim of `avoid` has no piece

    def shore(self) -> tuple[Ints, Ints]:
        """The pixels of land that touch water, and for each its eight neighbours, with −1 for those on land."""
        numbers = np.where(self.ground == Ground.LAND, -1, np.arange(self.ground.size).reshape(self.shape))
        padded, (row, column) = np.pad(numbers, 1, constant_values=-1), np.nonzero(numbers < 0)
        around = np.stack([padded[row + n // 3, column + n % 3] for n in range(9) if n != 4], axis=-1)
        touches = around.max(axis=1, initial=-1) >= 0
        return (row * self.shape[1] + column)[touches], around[touches]


def _with_corners_closed(land: Flags) -> Flags:
    """Water that meets only at a corner is no passage, so nothing may be interpolated across it."""
    closed = land.copy()
    is_crossed = (land[:-1, :-1] == land[1:, 1:]) & (land[:-1, 1:] == land[1:, :-1]) & (land[:-1, :-1] != land[:-1, 1:])
    for corner in (np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, :-1], np.s_[1:, 1:]):
        closed[corner] |= is_crossed
    return closed


def way_to(mesh: Mesh, points: Points, target: Points) -> tuple[Floats, Floats]:
    """From each point: the heading toward the target, in radians clockwise from north, and its distance."""
    if not mesh.geographic:
        east, north = (target - points).T
        return np.arctan2(east, north), np.hypot(east, north)
    there = unit_vectors(target)
    east, north = (each @ there for each in east_and_north(points))
    return np.arctan2(east, north), EARTH_METRES * np.arctan2(np.hypot(east, north), unit_vectors(points) @ there)
