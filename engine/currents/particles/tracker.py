"""Carrying particles through a velocity field."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.particles.advection import SCRATCH_SIZE, advect, blend
from ulamquest.engine.currents.particles.coasts import node_table, take_careful_steps, take_free_steps
from ulamquest.engine.currents.particles.footprint import Footprint, mark_touches
from ulamquest.engine.currents.particles.poles import move_near_poles, polar_rows, sphere_of
from ulamquest.engine.currents.particles.random_walk import draw_steps, walk_drifts, walk_factors
from ulamquest.engine.network.currents import Bytes, Fate, Motion, Singles, VelocityField
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, read_only
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.mesh import EARTH_METRES, Mesh
from ulamquest.engine.space.mesh_cells import MeshCells

_NO_DRIFT = 1e-5  # nodes, while the walk spreads over one


class Watch(NamedTuple):
    """A region whose entering, or else `leaving`, counts as a fate."""

    region: Footprint
    fate: Fate
    leaving: bool = False


class Touches(NamedTuple):
    times: Floats  # ∞ for a particle that has not touched
    places: Singles


class Outcome(NamedTuple):
    """For each particle, the first thing that happened to it. One that is afloat has the time ∞, and its cell now."""

    fates: Bytes
    times: Floats  # since the release
    cells: Ints


class Particles:
    """Particles that are released together. Watched regions don't stop them, so one run serves many questions."""

    def __init__(self, cells: MeshCells, i: Floats, j: Floats, time: float, watches: tuple[Watch, ...] = ()) -> None:
        self.cells, self.released, self.now = cells, time, time
        self.positions: Singles = np.empty((2, len(i)), np.float32)
        self.fates, self.ended = np.empty(len(i), np.uint8), np.empty(len(i))
        self.touches = {watch: Touches(np.empty(len(i)), np.empty_like(self.positions)) for watch in watches}
        self.release_again(slice(None), i, j)
        self.reach: Singles | None = None  # (2, 2, particles): the least and the greatest i and j, if they are noted

    def release_again(self, some: slice, i: Floats, j: Floats) -> None:
        """Their times still count from the first release."""
        self.positions[0, some], self.positions[1, some] = i, j
        self.fates[some], self.ended[some] = Fate.AFLOAT, np.inf
        for watch, touches in self.touches.items():
            at_once = watch.region.holds(self.positions[:, some]) != watch.leaving
            touches.times[some] = np.where(at_once, self.now - self.released, np.inf)
            touches.places[:, some] = self.positions[:, some]

    def note_reach(self) -> None:
        self.reach = np.stack([self.positions, self.positions])

    def outcome(self, watches: tuple[Watch, ...] | None = None) -> Outcome:
        """If only these watches count; by default all do."""
        fates, times, places = self.first_events(watches)
        return Outcome(fates, times, self.cells.sea_cells_near(*places))

    def first_events(self, watches: tuple[Watch, ...] | None = None) -> tuple[Bytes, Floats, Singles]:
        """Their fates, times and places. At equal times, the watch that is later in the list wins."""
        fates, times, places = self.fates, self.ended, self.positions
        for watch in self.touches if watches is None else watches:
            touches = self.touches[watch]
            is_first = (touches.times <= times) & (touches.times < np.inf)
            fates, times = np.where(is_first, np.uint8(watch.fate), fates), np.minimum(touches.times, times)
            places = np.where(is_first, touches.places, places)
        return fates, times, places


def to_mesh_matrices(mesh: Mesh, land: Bytes) -> Floats:
    """(rows, columns, 2, 2): they turn a way to the east and the north into mesh coordinates, and are 0 on land."""
    matrices, sea = np.zeros_like(mesh.basis), land == 0
    matrices[sea] = np.linalg.inv(mesh.basis[sea])
    return matrices


@dataclass(frozen=True)
class _Walk:
    table: Singles
    polar_spreads: Floats
    drifts: Singles | None  # None on an even mesh


class Tracker:
    """One field and one way of moving in it. Any number of threads may use it at once."""

    def __init__(self, cells: MeshCells, field: VelocityField, motion: Motion) -> None:
        self.cells, self.field, self.motion = cells, field, motion
        mesh, self._land = cells.mesh, read_only(field.land)
        self._velocities = read_only(field.velocities)
        to_mesh = to_mesh_matrices(mesh, field.land)
        self._to_mesh = read_only(to_mesh.astype(np.float32))
        self._sphere = sphere_of(mesh) if polar_rows(mesh).any() else None
        self.rules = (*motion.open_edges, mesh.wraps, motion.beach)

        @lru_cache(maxsize=4)
        def walk_of(forgetting_time: float | None) -> _Walk:
            factors = walk_factors(cells, to_mesh, motion.diffusivity, forgetting_time)
            drifts = walk_drifts(mesh, motion.diffusivity, factors)
            drifts[(field.land > 0) | polar_rows(mesh)[:, None]] = 0
            return _Walk(
                node_table(field.land > 0, factors),
                (factors[..., ::2] * mesh.spacings).max(axis=1) / EARTH_METRES,
                drifts if (np.abs(drifts) > _NO_DRIFT * factors[..., ::2] ** 2).any() else None,
            )

        self._walk_of = walk_of

    def carry(
        self,
        particles: Particles,
        until: float,
        generator: np.random.Generator,
        budget: Budget,
        *,
        from_cells: bool,
        swimming: Floats | None = None,
    ) -> None:
        """With `from_cells` they were spread over their cells, and that much diffusion is taken off the walk.

        `swimming` is (particles, 2): their own velocities through the water, to the east and the north.
        """
        length, count = until - particles.now, len(particles.fates)
        if length <= 0 or not count:
            particles.now = until
            return
        steps = math.ceil(length / self.motion.step * (1 - 1e-9))
        step, start = length / steps, particles.now
        walk = self._walk_of(float(f"{length:.9g}") if from_cells else None)
        work = Workspace(self.cells.mesh, count, budget)
        for number in range(steps):
            budget.poll()
            key, time = int(generator.integers(2**32)), start + number * step
            if self.motion.diffusivity:
                draw_steps(key, step, *work.noise)
            self.find_drift(particles.positions, particles.fates, time, step, work, walk)
            if swimming is not None:
                work.moves += np.einsum("pij,pj->ip", self.to_mesh_at(particles.positions), step * swimming)
            self._take_step(particles, time - particles.released, step, walk, work)
        particles.now = until

    def to_mesh_at(self, positions: Singles) -> Floats:
        """`to_mesh_matrices` between the nodes. With those of the nearest node, a swimmer would gain speed by
        keeping to one side of a row.
        """
        mesh, (i, j) = self.cells.mesh, positions
        left, below = np.clip(positions.T, 0, np.subtract(mesh.extent, 1)).astype(np.int64).T
        rows, columns = below + np.array([[0], [0], [1], [1]]), left + np.array([[0], [1], [0], [1]])
        weights = np.maximum((1 - np.abs(i - columns)) * (1 - np.abs(j - rows)), 1e-6)
        nodes = rows * mesh.shape[1] + columns % mesh.shape[1]
        weights *= self._land.take(nodes) == 0  # the positions of nodes on land may be anything
        a, b, c, d = np.einsum("np,npk->kp", weights, mesh.basis.reshape(-1, 4).take(nodes, axis=0))
        scale = np.divide(weights.sum(axis=0), a * d - b * c, out=np.zeros(len(i)), where=a * d != b * c)
        return np.asarray((scale * np.array([d, -b, -c, a])).T.reshape(-1, 2, 2))

    def find_drift(
        self, positions: Singles, fates: Bytes, time: float, step: float, work: "Workspace", walk: _Walk | None = None
    ) -> None:
        """Write into `work.moves` how far the current takes each particle in one step."""
        moments = [self.field.around(time + share * step) for share in (0, 0.5, 1)]
        box = self._box_around(positions, step)
        for (earlier, later, weight), out in zip(moments, work.fields, strict=True):
            blend(self._velocities[earlier], self._velocities[later], weight, self._to_mesh, step, box, out)
        if walk and walk.drifts is not None:
            rows, columns = slice(*box[2:]), slice(*box[:2])
            work.fields[:, rows, columns] += np.float32(step) * walk.drifts[rows, columns]
            work.fields[:, rows, self._land.shape[1]] = work.fields[:, rows, 0]
        advect(work.pairs, work.extent, positions[0], positions[1], work.moves[0], work.moves[1], work.scratch)
        if self._sphere:
            frames, weights = np.array([each[:2] for each in moments]), np.array([each[2] for each in moments])
            near_poles = (
                self._sphere,
                self._velocities,
                frames,
                weights,
                step,
                (walk or self._walk_of(None)).polar_spreads,
            )
            move_near_poles(*near_poles, positions, fates, work.noise, work.moves)

    def _take_step(self, particles: Particles, age: float, step: float, walk: _Walk, work: "Workspace") -> None:
        positions, fates = particles.positions, particles.fates
        before = positions.copy() if particles.touches else positions
        left = take_free_steps(
            positions, work.moves, work.noise, walk.table, self._land.shape[1] + 1, fates, work.others
        )
        others = work.others[:left]
        take_careful_steps(positions, work.moves, others, self._land, self.rules, fates, particles.ended, age, step)
        period = float(self.cells.mesh.extent[0] * self.cells.wraps)
        for (region, _, leaving), touches in particles.touches.items():
            raster = region.mask, region.origin, region.scale, leaving, period
            mark_touches(*raster, before, positions, particles.ended, age, step, *touches)
        if particles.reach is not None:
            np.minimum(particles.reach[0], positions, out=particles.reach[0])
            np.maximum(particles.reach[1], positions, out=particles.reach[1])

    def _box_around(self, positions: Singles, step: float) -> Ints:
        """The columns and rows that a step can read, as ranges. A small cloud on a large mesh needs few."""
        rows, columns = self.cells.mesh.shape
        if rows * columns <= positions.shape[1]:
            return np.array([0, columns, 0, rows])
        margin = min(self.motion.fastest * step, rows + columns) + 2
        low, high = (positions.min(axis=1) - margin).tolist(), (positions.max(axis=1) + margin).tolist()
        if self.cells.wraps and (low[0] < 0 or high[0] > columns):
            low[0], high[0] = 0, columns
        return np.array([max(low[0], 0), min(high[0], columns), max(low[1], 0), min(high[1], rows)], np.int64)


class Workspace:
    """The arrays that the steps of so many particles write to."""

    def __init__(self, mesh: Mesh, count: int, budget: Budget) -> None:
        rows, columns = mesh.shape
        # With a spare row and columns, so that the last nodes have neighbours to read.
        self.fields = budget.array((3, rows + 1, columns + 2, 2), np.float32, zeroed=True)
        self.pairs = self.fields.view(np.uint64).reshape(3, -1)
        self.extent = (*mesh.extent, columns + 2, mesh.wraps)
        self.moves, self.noise = budget.array((2, 2, count), np.float32, zeroed=True)
        self.others = budget.array(count, np.uint32)
        space = np.zeros(SCRATCH_SIZE, np.float32)
        self.scratch = space, space.view(np.uint32), space.view(np.uint64)
