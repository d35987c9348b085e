"""Cells of about equal area on the Earth: bands of latitude, each cut into as many cells as its area allows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.earth import KM_PER_DEGREE, band_area
from ulamquest.engine.space.partition import MISSING, OUTSIDE, Bounds, Partition, Points, common_fields

SMALLEST_KM, LARGEST_KM = 0.02, 10_000


@dataclass(frozen=True)
class EqualArea(Partition):
    """Cells are numbered band by band from the South Pole, and eastward from the date line.

    They cover the whole Earth, so one `cell_size` always gives the same cells. `domain` is only the part to be drawn.
    """

    cell_size: float  # km
    axes: tuple[str, ...]
    domain: Bounds
    periodic: tuple[bool, ...]
    lonlat: tuple[int, int] = field()

    kind = "equal_area"

    def __post_init__(self) -> None:
        if not SMALLEST_KM <= self.cell_size <= LARGEST_KM or len(self.axes) != 2 or not self.lonlat:
            wanted = f"from {SMALLEST_KM} to {LARGEST_KM:,} km, for points with just a longitude and a latitude"
            checks.refuse("cell_size", wanted, self.cell_size)
        object.__setattr__(self, "size", int(self._firsts[-1]))

    @cached_property
    def _edges(self) -> Floats:
        return np.linspace(-90, 90, round(180 * KM_PER_DEGREE / self.cell_size) + 1)

    @cached_property
    def _band_areas(self) -> Floats:
        return 360 * band_area(self._edges[:-1], self._edges[1:])

    @cached_property
    def _cells_by_band(self) -> Ints:
        return np.maximum(np.rint(self._band_areas / self.cell_size**2), 1).astype(np.int64)

    @cached_property
    def _firsts(self) -> Ints:
        return np.concatenate([[0], self._cells_by_band.cumsum()])

    @property
    def spacing(self) -> float:
        return self.cell_size

    def locate(self, points: Points) -> Ints:
        finite = np.asarray(np.isfinite(points).all(axis=1))
        longitude, latitude = np.where(finite[:, None], points, 0.0)[:, self.lonlat].T
        bands = len(self._cells_by_band)
        band = np.clip((latitude + 90) / 180 * bands, 0, bands - 1).astype(np.int64)
        count = self._cells_by_band[band]
        along = ((longitude + 180) % 360 / 360 * count).astype(np.int64) % count
        return np.select([~finite, np.abs(latitude) > 90], [MISSING, OUTSIDE], self._firsts[band] + along)

    def centers(self, indices: Ints) -> Points:
        band = self._band_of(indices)
        return self._points(indices, 0.5, (self._edges[band] + self._edges[band + 1]) / 2)

    def volumes(self, indices: Ints) -> Floats:
        return np.asarray((self._band_areas / self._cells_by_band)[self._band_of(indices)])

    def sample(self, indices: Ints, generator: np.random.Generator) -> Points:
        sines, band = np.sin(np.radians(self._edges)), self._band_of(indices)
        latitudes = np.degrees(np.arcsin(generator.uniform(sines[band], sines[band + 1])))
        return self._points(indices, generator.random(len(indices)), latitudes)

    def _band_of(self, indices: Ints) -> Ints:
        return self._firsts.searchsorted(indices, "right") - 1

    def _points(self, indices: Ints, eastward: Floats | float, latitudes: Floats) -> Points:
        band = self._band_of(indices)
        longitudes = (indices - self._firsts[band] + eastward) / self._cells_by_band[band] * 360 - 180
        return self.with_own_longitudes(np.stack([longitudes, latitudes], axis=-1)[..., self.lonlat])

    def _extent(self) -> str:
        return f"Give {', '.join(self.axes)} in degrees, with the latitude within ±90."

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"cell_size": float(self.cell_size)}

    @classmethod
    def from_dict(cls, values: dict[str, Any], _arrays: object) -> "EqualArea":
        return cls(float(values["cell_size"]), **common_fields(values))
