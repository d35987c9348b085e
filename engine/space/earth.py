"""The Earth as a sphere. Points on it are (longitude, latitude) in degrees, and distances are in km."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.runtime.compiling.jit import Floats

RADIUS = 6371.0088  # the mean one
KM_PER_DEGREE = math.radians(RADIUS)

# An axis's name, perhaps among other words.
LONGITUDE_NAME = re.compile(r"(?i)(^|[\W_])(lon|lng|(?<=location.)long|long$)($|[\W_])|longitude")
LATITUDE_NAME = re.compile(r"(?i)(^|[\W_])lat($|[\W_])|latitude")
_KM = {"km": 1.0, "m": 0.001, "nmi": 1.852, "deg": KM_PER_DEGREE}
_DISTANCE = re.compile(rf"\s*(\d*\.?\d+(?:e[+-]?\d{{1,2}})?)\s*({'|'.join(_KM)})\s*")


def read_km(field: str, value: object) -> float:
    """A distance such as "20km". A bare number is refused, as it might mean degrees, metres or km."""
    found = _DISTANCE.fullmatch(value[:100]) if isinstance(value, str) else None
    if not found or not float(found[1]):
        checks.refuse(field, f'a distance on the Earth with its unit ({", ".join(_KM)}), such as "20km"', value)
    return float(found[1]) * _KM[found[2]]


def lonlat_named(axes: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the longitude and the latitude, if just one name says each."""
    longitudes = [n for n, name in enumerate(axes) if LONGITUDE_NAME.search(name)]
    latitudes = [n for n, name in enumerate(axes) if LATITUDE_NAME.search(name)]
    if len(longitudes) != 1 or len(latitudes) != 1 or longitudes == latitudes:
        return None
    return longitudes[0], latitudes[0]


def lonlat_among(axes: Sequence[str], domain: Sequence[Sequence[float]]) -> tuple[int, int] | None:
    """The positions of the longitude and the latitude, if the names say so and the bounds allow it."""
    if (lonlat := lonlat_named(axes)) is None:
        return None
    (west, east), (south, north) = domain[lonlat[0]], domain[lonlat[1]]
    in_degrees = west >= -360 and east <= 540 and south >= -90 and north <= 90
    return lonlat if in_degrees else None


def longitudes_near(longitudes: Floats, middle: float) -> Floats:
    """Within 180° of `middle`. Those that are there already keep every digit."""
    return np.asarray(longitudes - 360 * np.floor((longitudes - (middle - 180)) / 360))


def shortest_arc(longitudes: Floats, middle: float = 0.0) -> tuple[float, float]:
    """The west and the east end of the arc that holds them all. The west end is within 180° of `middle`."""
    around = np.unique(longitudes_near(longitudes, middle))
    widest = int(np.diff(around, prepend=around[-1] - 360).argmax())  # the gap that the arc leaves out
    return float(around[widest]), float(around[widest - 1] + 360 * (widest > 0))


def unit_vectors(points: Floats) -> Floats:
    longitude, latitude = np.radians(points[..., 0]), np.radians(points[..., 1])
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1)


def east_and_north(points: Floats) -> tuple[Floats, Floats]:
    """Those two directions at each point, as unit vectors."""
    longitude = np.radians(points[..., 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    return east, np.cross(unit_vectors(points), east)


def degrees_of(vectors: Floats) -> Floats:
    """The points in the directions of these vectors, with longitudes in ±180."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.stack([np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)


def great_circle(points: Floats, others: Floats) -> Floats:
    these, those = unit_vectors(points), unit_vectors(others)
    half_angle = np.arctan2(np.linalg.norm(these - those, axis=-1), np.linalg.norm(these + those, axis=-1))
    return np.asarray(2 * RADIUS * half_angle)


def band_area(south: Floats, north: Floats) -> Floats:
    """In km², between two latitudes, for each degree of longitude."""
    sines = [np.sin(np.radians(np.clip(latitude, -90, 90))) for latitude in (south, north)]
    return np.asarray(RADIUS * KM_PER_DEGREE * (sines[1] - sines[0]))
