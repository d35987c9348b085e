"""A stereographic view from above a pole, for seas that a map of longitudes and latitudes would tear or stretch."""

from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.plots.views import View
from ulamquest.engine.space.earth import RADIUS
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Points

_MARGIN = 0.02  # of the view's sides


@dataclass(frozen=True)
class PolarView(View):
    """Its corners are in km from the pole. North is up along the `meridian`."""

    hemisphere: int  # 1 or −1
    meridian: float

    def project(self, points: Points) -> Points:
        turn = np.radians(points[..., 0] - self.meridian)
        radius = 2 * RADIUS * np.tan(np.radians(90 - self.hemisphere * points[..., 1]) / 2)
        return np.stack([radius * np.sin(turn), -self.hemisphere * radius * np.cos(turn)], axis=-1)

    def unproject(self, shown: Points) -> Points:
        x, y = shown[..., 0], shown[..., 1]
        longitude = self.meridian + np.degrees(np.arctan2(x, -self.hemisphere * y))
        from_pole = 2 * np.degrees(np.arctan(np.hypot(x, y) / (2 * RADIUS)))
        return np.stack([longitude, self.hemisphere * (90 - from_pole)], axis=-1)


def polar_if_fitting(view: View) -> View:
    """A `window` is a box of longitudes and latitudes, and is shown as one."""
    cells = view.partition
    if not isinstance(cells, MeshCells) or not view.is_map or view.window:
        return view
    (west, east), (south, north) = cells.bounds
    hemisphere = 1 if south + north > 0 else -1
    nearest, farthest = max(abs(south), abs(north)), min(hemisphere * south, hemisphere * north)
    if nearest < 75 or farthest < 20 or east - west < 45:
        return view
    meridian = 0.0 if east - west > 359 else (west + east) / 2
    polar = PolarView(cells, view.low, view.high, view.axes, None, hemisphere, meridian)
    nodes = polar.project(cells.mesh.nodes).reshape(-1, 2)
    margin = _MARGIN * np.ptp(nodes, axis=0)
    return replace(polar, low=nodes.min(axis=0) - margin, high=nodes.max(axis=0) + margin)
