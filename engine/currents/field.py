"""From a record to the field that a network keeps: reading it piece by piece, and finding its land and its edges."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.particles.tracker import to_mesh_matrices
from ulamquest.engine.currents.reading.record import Record
from ulamquest.engine.currents.spool import Spool
from ulamquest.engine.network.currents import Singles, VelocityField
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, read_only
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.earth import east_and_north
from ulamquest.engine.space.mesh import Mesh

_VALUES_AT_ONCE = 1 << 21
_FASTEST_ON_EARTH = 250  # m/s
_MOST_DRYING = 0.2  # of the sea: so much may lack values at times, and count as land
_NO_FLOW = 1e-3  # of the r.m.s. speed
_EDGES = (np.s_[:, 0], np.s_[:, -1], np.s_[0, :], np.s_[-1, :])


class Sea(NamedTuple):
    mesh: Mesh
    field: VelocityField
    speeds: Floats  # the r.m.s. one at each node
    top_speeds: Floats
    drying: int  # nodes that count as land since they lack values at times
    checksum: str


def read_sea(record: Record, folder: Path, budget: Budget) -> Sea:
    mesh, poles = _mesh_of(record)
    frames, nodes = len(record.times), mesh.shape[0] * mesh.shape[1]
    budget.require(400 * nodes)
    spool, checksum = Spool(folder, {"velocities": np.float32}), hashlib.sha256(record.times.tobytes())
    missing, squares, top = np.zeros(mesh.shape, np.int64), np.zeros(mesh.shape), np.zeros(mesh.shape)
    at_once = _VALUES_AT_ONCE // nodes + 1
    for first in range(0, frames, at_once):
        budget.poll()
        velocities = _with_poles(np.stack(record.read(first, min(first + at_once, frames)), axis=-1), mesh, poles)
        is_missing = ~np.isfinite(velocities).all(axis=-1)
        velocities[is_missing] = 0
        squared = np.square(velocities, dtype=float).sum(axis=-1)
        missing += is_missing.sum(axis=0)
        squares += squared.sum(axis=0)
        np.maximum(top, squared.max(axis=0), out=top)
        spool.append(velocities=velocities)
        checksum.update(velocities.data)
    land = _land_of(mesh, missing, frames)
    stored, drying = spool.mapped("velocities").reshape(frames, *mesh.shape, 2), land & (missing < frames)
    stored[:, drying] = 0
    field = VelocityField(record.times, read_only(stored), land.astype(np.uint8), record.period)
    sea = Sea(
        mesh, field, np.sqrt(squares / frames) * ~land, np.sqrt(top) * ~land, int(drying.sum()), checksum.hexdigest()
    )
    _refuse_impossible_speeds(sea)
    return sea


def _mesh_of(record: Record) -> tuple[Mesh, tuple[bool, bool]]:
    """Also says at which poles a row was added, to a global grid that stops just short of them."""
    x, y, poles = np.asarray(record.x, float), np.asarray(record.y, float), (False, False)
    if (x == x[:1]).all() and (y == y[:, :1]).all() and (np.diff(x[0]) > 0).all() and (np.diff(y[:, 0]) > 0).all():
        x, y = x[0], y[:, 0]
        if record.geographic and record.wraps and len(y) > 1:
            poles = bool(0 < 90 + y[0] < 1.01 * (y[1] - y[0])), bool(0 < 90 - y[-1] < 1.01 * (y[-1] - y[-2]))
            y = np.concatenate([[-90.0] * poles[0], y, [90.0] * poles[1]])
    mesh = Mesh(np.ascontiguousarray(x), np.ascontiguousarray(y), record.geographic, record.wraps)
    if not mesh.is_sound():
        raise InvalidRequest("The grid needs two or more rows and columns, each node with its position.", field="grid")
    return mesh, poles


def _with_poles(velocities: Singles, mesh: Mesh, poles: tuple[bool, bool]) -> Singles:
    """The velocity at a pole is the mean vector of the row around it."""
    if not any(poles):
        return velocities
    directions = np.stack(east_and_north(mesh.nodes[[0, 1, -2, -1]]), axis=-2)

    def at_pole(around: int, pole: int, row: int) -> Singles:
        mean = np.einsum("tcv,cvx->tx", velocities[:, row], directions[around]) / mesh.shape[1]
        return np.asarray(np.einsum("tx,cvx->tcv", mean, directions[pole])[:, None], np.float32)

    return np.concatenate([at_pole(1, 0, 0)] * poles[0] + [velocities] + [at_pole(2, 3, -1)] * poles[1], axis=1)


def _land_of(mesh: Mesh, missing: Ints, frames: int) -> Flags:
    """A shore that dries or freezes at times counts as land. A hole in the open sea is a gap in the data."""
    from scipy.ndimage import binary_propagation

    always, ever = missing == frames, missing > 0
    if always.all():
        raise InvalidRequest(
            "These velocities have no value anywhere. Check `u`, `v`, `depth` and `bounds`.", field="u"
        )
    land = binary_propagation(always, np.ones((3, 3)), ever)
    if (ever & ~land).any() or (ever & ~always).sum() > _MOST_DRYING * (~always).sum():
        holes = ever & ~land if (ever & ~land).any() else ever & ~always
        x, y = mesh.nodes[holes][0]
        raise InvalidRequest(
            f"{holes.sum():,} nodes, such as ({x:.6g}, {y:.6g}), have a velocity at some times and none at others. "
            "Fill those gaps, or leave them out with `bounds`, `start` and `end`.",
            field="bounds",
        )
    return np.asarray(land)


def _refuse_impossible_speeds(sea: Sea) -> None:
    if sea.mesh.geographic and (top := sea.top_speeds.max()) > _FASTEST_ON_EARTH:
        x, y = sea.mesh.nodes[sea.top_speeds == top][0]
        raise InvalidRequest(
            f"At ({x:.6g}, {y:.6g}) the speed is {top:.4g} m/s. Correct `units`, or if that value stands for a "
            "missing one, name it in the variable's _FillValue.",
            field="units",
        )


def open_edges(sea: Sea) -> tuple[bool, bool, bool, bool]:
    """On the Earth, an edge with water is open. Elsewhere it is a wall if no flow crosses it, as a tank's is."""
    mesh, land = sea.mesh, sea.field.land
    to_mesh, still = to_mesh_matrices(mesh, land), _NO_FLOW * np.sqrt(np.mean(sea.speeds**2))

    def is_open(number: int) -> bool:
        edge, axis = _EDGES[number], number // 2
        if land[edge].all() or (mesh.wraps and axis == 0):
            return False
        if mesh.geographic:
            return not (np.abs(mesh.nodes[edge][:, 1]) > 90 - 1e-6).all()
        normals = to_mesh[edge][:, axis] * mesh.spacings[edge][:, axis, None]
        return any(np.abs((frame[edge] * normals).sum(axis=-1)).max() > still for frame in sea.field.velocities)

    return is_open(0), is_open(1), is_open(2), is_open(3)
