"""Diffusion, as a random walk with evenly distributed steps. Their sum is soon Gaussian."""

import math

import numpy as np

from ulamquest.engine.network.currents import Singles
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel, read_only
from ulamquest.engine.space.mesh import Mesh
from ulamquest.engine.space.mesh_cells import MeshCells

_UNIT = math.sqrt(12) / 65536  # scales 16 random bits to a variance of 1


def walk_factors(cells: MeshCells, to_mesh: Floats, diffusivity: float, forgetting_time: float | None) -> Singles:
    """(rows, columns, 3): the Cholesky factor of the walk's covariance in a unit of time, in mesh coordinates.

    Forgetting a particle's place in its cell adds twice the cell's variance. If that happens once in every
    `forgetting_time`, it is taken off.
    """
    covariance = 2 * diffusivity * to_mesh @ to_mesh.swapaxes(-1, -2)
    of_i, of_j = covariance[..., 0, 0], covariance[..., 1, 1]
    if forgetting_time:
        rows, columns = np.indices(cells.mesh.shape, float)
        of_cells = 2 * cells.variances[cells.cells_under(columns, rows)] / forgetting_time
        of_cells[[0, -1], :, 1] = 0  # forgetting never takes a particle over an edge, so only the walk can
        of_cells[:, [0, -1], 0] *= cells.wraps
        of_i, of_j = np.maximum(of_i - of_cells[..., 0], 0), np.maximum(of_j - of_cells[..., 1], 0)
    shared = np.divide(covariance[..., 0, 1], np.sqrt(of_i), out=np.zeros_like(of_i), where=of_i > 0)
    shared = np.clip(shared, -np.sqrt(of_j), np.sqrt(of_j))
    factors = np.stack([np.sqrt(of_i), shared, np.sqrt(np.maximum(of_j - shared**2, 0))], axis=-1)
    return read_only(factors.astype(np.float32))


def walk_drifts(mesh: Mesh, diffusivity: float, factors: Singles) -> Singles:
    """(rows, columns, 2): the velocity in mesh coordinates that keeps an even density even, by Itô's rule.

    Without it, the walk would gather particles where the nodes are far apart. It is K·∂g/∂b + D·(∂J/∂b)/J, summed over
    both axes b, with g the inverse metric, J a node's area, and D half the walk's covariance.
    """
    areas = np.abs(np.linalg.det(mesh.basis))
    is_sound = areas > 0  # the positions of nodes on land may be anything
    to_mesh = np.linalg.inv(np.where(is_sound[..., None, None], mesh.basis, np.eye(2)))
    metric = to_mesh @ to_mesh.swapaxes(-1, -2)
    of_metric = np.gradient(metric[..., 0], axis=1) + np.gradient(metric[..., 1], axis=0)
    along_i, along_j = (np.gradient(areas, axis=axis) / np.where(is_sound, areas, np.inf) for axis in (1, 0))
    of_i, shared, of_j = np.moveaxis(factors, -1, 0)
    both = of_i * along_i + shared * along_j
    of_areas = np.stack([of_i * both, shared * both + of_j**2 * along_j], axis=-1) / 2
    return np.asarray(diffusivity * of_metric + of_areas, np.float32)


@inline
def two_deviates(particle: int, key: int) -> tuple[np.float32, np.float32]:
    """With mean 0 and variance 1, from the particle's number and the step's key, by MurmurHash3's finaliser."""
    bits = np.uint32(np.uint32(particle) * np.uint32(0x9E3779B1) ^ np.uint32(key))
    bits = np.uint32((bits ^ bits >> np.uint32(16)) * np.uint32(0x85EBCA6B))
    bits = np.uint32((bits ^ bits >> np.uint32(13)) * np.uint32(0xC2B2AE35))
    bits = np.uint32(bits ^ bits >> np.uint32(16))
    high, low = np.float32(np.int32(bits >> np.uint32(16))), np.float32(np.int32(bits & np.uint32(0xFFFF)))
    return (high - np.float32(32767.5)) * np.float32(_UNIT), (low - np.float32(32767.5)) * np.float32(_UNIT)


@kernel
def draw_steps(key: int, step: float, first: Singles, second: Singles) -> None:
    """Two independent numbers for each particle, with the variance `step`."""
    scale = np.float32(math.sqrt(step))
    for p in range(len(first)):
        one, other = two_deviates(p, key)
        first[p], second[p] = scale * one, scale * other
