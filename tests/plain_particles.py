"""A plain particle tracker on a regular grid of longitudes and latitudes. It shares no code with the engine."""

import math
from typing import NamedTuple

import numba
import numpy as np
from formula_fields import METRES_PER_DEGREE

FATES = ("afloat", "beached", "left_west", "left_east", "left_south", "left_north")


class Ends(NamedTuple):
    points: np.ndarray
    fates: np.ndarray  # positions in FATES
    ended: np.ndarray  # when, or ∞
    entered: np.ndarray  # (particles, circles): when each was first entered, or ∞
    left: np.ndarray  # and when it was first left

    def share(self, fate):
        return np.mean(self.fates == FATES.index(fate))


def km_between(points, center):
    (lon, lat), (lon0, lat0) = np.radians(points).T, np.radians(center)
    cosine = np.sin(lat) * np.sin(lat0) + np.cos(lat) * np.cos(lat0) * np.cos(lon - lon0)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1))) * METRES_PER_DEGREE / 1000


class PlainSea:
    def __init__(self, data, diffusivity, names=("u", "v"), coast="slide", step=3600.0):
        """At the `coast`, particles beach, stay where they are, or slide along it."""
        data = data.transpose("time", "lat", "lon")
        self.uv = np.stack([data[name].values for name in names], axis=-1).astype(float)
        self.land = np.isnan(self.uv).any(axis=(0, 3))
        self.uv[:, self.land] = 0
        self.lon, self.lat, self.first = (
            data.lon.values.astype(float),
            data.lat.values.astype(float),
            data.time.values[0],
        )
        self.frame = (data.time.values[1] - self.first) / np.timedelta64(1, "s")
        self.diffusivity, self.coast, self.step = diffusivity, ("beach", "stay", "slide").index(coast), step
        self.generator = np.random.default_rng(1)

    def anywhere(self, count, low=None, high=None):
        """Up to so many points at sea, evenly by area."""
        (west, south), (east, north) = low or (self.lon[0], self.lat[0]), high or (self.lon[-1], self.lat[-1])
        sines = self.generator.uniform(*np.sin(np.radians([south, north])), count)
        lon, lat = self.generator.uniform(west, east, count), np.degrees(np.arcsin(sines))
        row, column = (
            np.rint(np.interp(v, at, range(len(at)))).astype(int) for v, at in ((lat, self.lat), (lon, self.lon))
        )
        return np.stack([lon, lat], axis=-1)[~self.land[row, column]]

    def in_circle(self, count, center, km):
        reach = 1.01 * km * 1000 / METRES_PER_DEGREE / np.array([np.cos(np.radians(abs(center[1]) + 1)), 1])
        points = self.anywhere(round(count * 1.3), tuple(center - reach), tuple(center + reach))
        return points[km_between(points, center) <= km]

    def seconds_until(self, date):
        return (np.datetime64(date) - self.first) / np.timedelta64(1, "s")

    def carry(self, points, start, seconds, circles=()):
        """`circles` are ((lon, lat), km)."""
        points, rows = np.array(points, float), np.array([[*center, km] for center, km in circles]).reshape(-1, 3)
        grid = self.lon[0], self.lon[1] - self.lon[0], self.lat[0], self.lat[1] - self.lat[0], self.frame
        steps = math.ceil(seconds / self.step)
        walk = self.seconds_until(start), seconds / steps, steps, float(self.diffusivity), self.coast
        return Ends(points, *_carry(self.uv, self.land, grid, points, *walk, rows, self.generator))


@numba.njit(inline="always")
def _degrees_per_second(uv, grid, x, y, t):
    i = min(max((x - grid[0]) / grid[1], 0.0), uv.shape[2] - 1.000001)
    j = min(max((y - grid[2]) / grid[3], 0.0), uv.shape[1] - 1.000001)
    k = min(t / grid[4], uv.shape[0] - 1.000001)
    u = v = 0.0
    for corner in range(8):
        a, b, c = int(k) + corner // 4, int(j) + corner // 2 % 2, int(i) + corner % 2
        weight = (1 - abs(k - a)) * (1 - abs(j - b)) * (1 - abs(i - c))
        u, v = u + weight * uv[a, b, c, 0], v + weight * uv[a, b, c, 1]
    return u / METRES_PER_DEGREE / math.cos(math.radians(y)), v / METRES_PER_DEGREE


@numba.njit
def _carry(uv, land, grid, points, start, h, steps, diffusivity, coast, circles, generator):
    fates, ended = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    entered, left = np.full((len(points), len(circles)), np.inf), np.full((len(points), len(circles)), np.inf)
    spread = math.sqrt(2 * diffusivity * h) / METRES_PER_DEGREE
    for p in range(len(points)):
        x, y = points[p]
        for n in range(steps + 1):
            for c in range(len(circles)):
                east = (x - circles[c, 0]) * math.cos(math.radians((y + circles[c, 1]) / 2))
                first = (
                    entered if math.hypot(east, y - circles[c, 1]) * METRES_PER_DEGREE < 1000 * circles[c, 2] else left
                )
                first[p, c] = min(first[p, c], max(n - 0.5, 0) * h)
            if n == steps:
                break
            u, v, du, dv = 0.0, 0.0, 0.0, 0.0
            for share, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                u, v = _degrees_per_second(uv, grid, x + share * h * u, y + share * h * v, start + (n + share) * h)
                du, dv = du + weight * u, dv + weight * v
            new_x = x + h * du / 6 + spread * generator.standard_normal() / math.cos(math.radians(y))
            new_y = y + h * dv / 6 + spread * generator.standard_normal()
            i, j = (new_x - grid[0]) / grid[1], (new_y - grid[2]) / grid[3]
            fate = 2 if i < 0 else 3 if i > land.shape[1] - 1 else 4 if j < 0 else 5 if j > land.shape[0] - 1 else 0
            on_land = not fate and land[int(j + 0.5), int(i + 0.5)]
            if fate or (on_land and coast == 0):
                fates[p], ended[p] = fate or 1, (n + 0.5) * h
                break
            if not on_land:
                x, y = new_x, new_y
            elif coast == 2 and not land[int((y - grid[2]) / grid[3] + 0.5), int(i + 0.5)]:
                x = new_x
            elif coast == 2 and not land[int(j + 0.5), int((x - grid[0]) / grid[1] + 0.5)]:
                y = new_y
        points[p] = x, y
    return fates, ended, entered, left


def distance_on_boxes(result, points, total, side):
    """The total variation between a result's density and points of weight 1/`total`, on boxes of `side` degrees."""
    boxes = np.floor((np.concatenate([result.points, points]) + 1e-9) / side)
    weights = np.concatenate([result.density, np.full(len(points), -1 / total)])
    return np.abs(np.bincount(np.unique(boxes, axis=0, return_inverse=True)[1].ravel(), weights)).sum() / 2
