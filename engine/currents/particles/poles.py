"""Steps near a pole, where longitudes turn too fast for mesh coordinates.

Particles there move as unit vectors. Each stage then costs two arctangents, so they use the midpoint rule.
"""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.particles.coasts import nearest_node
from ulamquest.engine.network.currents import Bytes, Singles
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, inline, kernel
from ulamquest.engine.space.earth import east_and_north
from ulamquest.engine.space.mesh import EARTH_METRES, Mesh

Vector = tuple[float, float, float]

# Of tan(latitude) × the rows' spacing in radians. Up to this, 1/cos(latitude) is linear between rows within 0.15 %.
_STEEPEST = 0.075
_LOWEST = 60  # degrees


class Sphere(NamedTuple):
    """A rectilinear mesh on the Earth, in radians."""

    longitudes: Floats  # of each whole i
    latitudes: Floats
    is_polar: Flags  # by row
    directions: Floats  # (rows, columns, 2, 3): east and north


def polar_rows(mesh: Mesh) -> Flags:
    if not (mesh.geographic and mesh.is_rectilinear):
        return np.zeros(mesh.shape[0], np.bool_)
    steepness = np.abs(np.tan(np.radians(mesh.y))) * np.radians(np.gradient(mesh.y))
    return np.asarray((steepness > _STEEPEST) & (np.abs(mesh.y) > _LOWEST))


def sphere_of(mesh: Mesh) -> Sphere:
    directions = np.stack(east_and_north(mesh.nodes), axis=-2) / EARTH_METRES
    return Sphere(np.radians(mesh.columns), np.radians(mesh.y), polar_rows(mesh), directions)


@kernel
def move_near_poles(
    sphere: Sphere,
    velocities: Singles,
    frames: Ints,
    weights: Floats,
    step: float,
    spreads: Floats,
    positions: Singles,
    fates: Bytes,
    noise: Singles,
    moves: Singles,
) -> None:
    """Write the whole move, random walk included, of each particle in a polar row, and use up its `noise`.

    `frames` and `weights` are for the step's start and middle. `spreads` has the walk's size in each row, to the
    east and the north, in radians.
    """
    width = len(sphere.longitudes) - 1
    for p in range(len(fates)):
        i, j = positions[0, p], positions[1, p]
        row = nearest_node(i, j, velocities.shape[2])[0]
        if fates[p] or not sphere.is_polar[row]:
            continue
        longitude, latitude = _value_at(sphere.longitudes, i), _value_at(sphere.latitudes, j)
        cosine, sine, height = math.cos(longitude), math.sin(longitude), math.sin(latitude)
        start = cosine * math.cos(latitude), sine * math.cos(latitude), height
        velocity = _velocity(sphere, velocities, frames[0, 0], frames[0, 1], weights[0], float(i), float(j))
        middle_i, middle_j = _mesh_coordinates(sphere, _add(start, step / 2, velocity))
        velocity = _velocity(sphere, velocities, frames[1, 0], frames[1, 1], weights[1], middle_i, middle_j)
        end = _add(start, step, velocity)
        end = _add(end, spreads[row, 0] * noise[0, p], (-sine, cosine, 0.0))
        end = _add(end, spreads[row, 1] * noise[1, p], (-cosine * height, -sine * height, math.cos(latitude)))
        new_i, new_j = _mesh_coordinates(sphere, end)
        move_i = new_i - i
        if width == velocities.shape[2]:  # the short way round
            move_i -= width * math.floor(move_i / width + 0.5)
        moves[0, p], moves[1, p], noise[0, p], noise[1, p] = move_i, new_j - j, 0.0, 0.0


@inline
def _add(vector: Vector, factor: float, other: Vector) -> Vector:
    return vector[0] + factor * other[0], vector[1] + factor * other[1], vector[2] + factor * other[2]


@inline
def _value_at(lines: Floats, position: np.float32) -> float:
    before = min(int(position), len(lines) - 2)
    return lines[before] + (position - before) * (lines[before + 1] - lines[before])  # type: ignore[no-any-return]


@inline
def _position_of(lines: Floats, value: float) -> float:
    """The lines are about evenly spaced, so the search starts where even ones would put it."""
    last = len(lines) - 2
    guess = (value - lines[0]) / (lines[last + 1] - lines[0]) * (last + 1)
    before = int(min(guess, last)) if guess > 0 else 0
    while before > 0 and value < lines[before]:
        before -= 1
    while before < last and value > lines[before + 1]:
        before += 1
    return before + (value - lines[before]) / (lines[before + 1] - lines[before])  # type: ignore[no-any-return]


@inline
def _mesh_coordinates(sphere: Sphere, place: Vector) -> tuple[float, float]:
    west = (sphere.longitudes[0] + sphere.longitudes[-1]) / 2 - math.pi
    longitude = math.atan2(place[1], place[0])
    longitude -= 2 * math.pi * np.floor((longitude - west) / (2 * math.pi))
    latitude = math.atan(place[2] / math.sqrt(place[0] ** 2 + place[1] ** 2))
    return _position_of(sphere.longitudes, longitude), _position_of(sphere.latitudes, latitude)


@inline
def _velocity(
    sphere: Sphere, velocities: Singles, earlier: int, later: int, weight: float, i: float, j: float
) -> Vector:
    """The nodes' vectors are interpolated in space, since their east and north differ widely."""
    width, height = len(sphere.longitudes) - 1, len(sphere.latitudes) - 1
    i, j = min(i, width) if i > 0 else 0.0, min(j, height) if j > 0 else 0.0
    left, below = min(int(i), width - 1), min(int(j), height - 1)
    total = 0.0, 0.0, 0.0
    for corner in range(4):
        row, column = below + corner // 2, left + corner % 2
        share = (1 - abs(j - row)) * (1 - abs(i - column))
        column = column if column < velocities.shape[2] else 0
        before, after, directions = velocities[earlier, row, column], velocities[later, row, column], sphere.directions
        for axis in range(2):
            speed, way = (1 - weight) * before[axis] + weight * after[axis], directions[row, column, axis]
            towards = way[0], way[1], way[2]
            total = _add(total, share * speed, towards)
    return total
