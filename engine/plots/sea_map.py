"""A map of a network of currents. Its land is that of the velocity field, which is where particles stop."""

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.image import AxesImage

from ulamquest.engine.plots.colours import colour_scale, tick_whole_numbers
from ulamquest.engine.plots.earth_map import COAST_COLOUR, LAND_COLOUR, SEA_COLOUR, degrees_text
from ulamquest.engine.plots.ground import LAND, cells_under_pixels
from ulamquest.engine.plots.outlines import coasts_within
from ulamquest.engine.plots.polar_view import PolarView
from ulamquest.engine.plots.scenes import Field
from ulamquest.engine.plots.views import View
from ulamquest.engine.runtime.compiling.jit import Floats, Rows
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Points

_BEYOND_COLOUR, _GRATICULE_COLOUR = "#ffffff", "#6f7b85"
_CLOUD_RANGE = 1000  # from the top of a cloud's colours to their bottom. What is thinner isn't shown.
_MOST_CURVED_PIXELS = 250_000  # on a curvilinear mesh, where locating a point takes Newton's method


class Sea(NamedTuple):
    """The layer of a map that shows values by cell."""

    image: AxesImage
    under: Rows  # the cell under each of its pixels; negative where there is none

    def paint(self, by_cell: Floats) -> None:
        self.image.set_data(np.where(self.under >= 0, by_cell[np.maximum(self.under, 0)], np.nan))


def draw_sea(ax: Axes, cells: MeshCells, view: View, size: tuple[int, ...]) -> Sea:
    """Land, water and coast, with no values yet."""
    pixels = np.array(view.pixels(size))
    if not cells.mesh.is_rectilinear:
        pixels = np.ceil(pixels * min(np.sqrt(_MOST_CURVED_PIXELS / pixels.prod()), 1)).astype(int)
    under = cells_under_pixels(cells, view, tuple(pixels.tolist())).T
    placed: dict[str, Any] = {"origin": "lower", "extent": view.extent.ravel(), "interpolation": "nearest"}
    ground = ListedColormap([LAND_COLOUR, _BEYOND_COLOUR, SEA_COLOUR])
    ax.imshow(np.minimum(under, -1), cmap=ground, vmin=LAND, vmax=-1, aspect=ax.get_aspect(), **placed)
    image = ax.imshow(np.full(under.shape, np.nan), aspect=ax.get_aspect(), **placed)
    ax.add_collection(LineCollection(_coasts(cells, view), color=COAST_COLOUR, linewidths=0.5), autolim=False)
    if isinstance(view, PolarView):
        _draw_graticule(ax, view)
    return Sea(image, under)


def draw_field(ax: Axes, sea: Sea, cells: MeshCells, field: Field, meaning: str) -> None:
    """Where nothing is, or nothing arrives, the water shows."""
    by_cell = np.full(cells.count, np.nan)
    by_cell[field.indices] = field.values
    if field.served:
        by_cell = np.where((levels := field.served()) < 0, np.nan, levels)
    if field.pooled == "sum":
        by_cell /= cells.volumes(np.arange(cells.count))
    shown = by_cell[np.unique(sea.under[sea.under >= 0])]
    if np.isnan(shown).all() or (field.pooled == "sum" and not (shown > 0).any()):
        return
    colours, scale = cloud_scale(np.nanmax(shown)) if field.pooled == "sum" else colour_scale(field, shown)
    sea.paint(by_cell)
    bar = show_scale(ax, sea, colours, scale, meaning, np.nanmax(shown) > scale.vmax)
    if field.values.dtype.kind == "i":
        tick_whole_numbers(bar)


def cloud_scale(highest: float) -> tuple[Colormap, Normalize]:
    colours = ListedColormap(matplotlib.colormaps["YlOrRd"](np.linspace(0.08, 1, 256)), under="none")
    return colours, LogNorm(highest / _CLOUD_RANGE, highest)


def show_scale(ax: Axes, sea: Sea, colours: Colormap, scale: Normalize, meaning: str, exceeded: bool) -> Colorbar:
    sea.image.set(cmap=colours, norm=scale)
    room = ax.inset_axes((1.02, 0, 0.025, 1))
    bar = ax.figure.colorbar(ScalarMappable(scale, colours), cax=room, extend="max" if exceeded else "neither")
    bar.set_label(meaning, fontsize="small")
    return bar


def draw_beached(ax: Axes, cells: MeshCells, view: View, shares: Floats) -> None:
    """A dot for each cell from which a share has beached, the largest on top."""
    chosen = np.flatnonzero(shares > shares.max() / _CLOUD_RANGE)
    if not len(chosen):
        return
    chosen = chosen[shares[chosen].argsort()]
    colours = ListedColormap(matplotlib.colormaps["BuPu"](np.linspace(0.3, 1, 256)))
    scale = LogNorm(100 * shares.max() / _CLOUD_RANGE, 100 * shares.max())
    x, y = view.project(cells.centers(chosen)).T
    style: dict[str, Any] = {"s": 22, "edgecolors": "white", "linewidths": 0.4, "zorder": 2.5}
    dots = ax.scatter(x, y, c=100 * shares[chosen], cmap=colours, norm=scale, **style)
    bar = ax.figure.colorbar(dots, ax=ax, location="bottom", shrink=0.4, aspect=25, pad=0.02, format="{x:g} %")
    bar.set_label("share that has beached in a cell", fontsize="small")


def _coasts(cells: MeshCells, view: View) -> list[Points]:
    """A field without land, such as a wind, gets the real coasts, to find one's way by."""
    land = cells.labels < 0
    if not land.any():
        if isinstance(view, PolarView):
            nearby = np.array([(-180, 180), sorted([0, 90 * view.hemisphere])], float)
            return [view.project(each) for each in coasts_within(nearby)]
        return coasts_within(view.extent) if view.is_map else []
    ends = []
    for axis, along in ((1, (0, 1)), (0, (1, 0))):
        row, column = np.nonzero(np.diff(land, axis=axis))
        first = np.stack([column + axis, row + 1 - axis], axis=-1)
        ends.append(np.stack([first, first + along], axis=1))
    i, j = np.moveaxis(np.concatenate(ends) / cells.pixels_per_unit, -1, 0)
    sides = view.project(cells.mesh.points_at(i, j))
    if cells.lonlat and not isinstance(view, PolarView):
        sides = sides[(abs(sides[:, 1] - sides[:, 0]) < 180).all(axis=1)]  # the others cross the map's edge
    return [np.insert(sides, 2, np.nan, axis=1).reshape(-1, 2)]  # one broken line is drawn far faster than many


def _draw_graticule(ax: Axes, view: PolarView) -> None:
    (west, east), (south, north) = view.partition.bounds
    longitudes = np.arange(0, 360, 30 if east - west > 120 else 10) + 0.0
    latitudes = view.hemisphere * np.arange(0, 90, 10 if north - south > 25 else 5) + 0.0
    around, along = view.meridian + np.linspace(-180, 180, 721), np.linspace(latitudes[-1], 0, 721)
    lines = [(each, along, degrees_text(each, "WE")) for each in longitudes]
    lines += [(around, each, degrees_text(each, "SN")) for each in latitudes]
    for longitude, latitude, name in lines:
        shown = view.project(np.stack(np.broadcast_arrays(longitude, latitude), axis=-1))
        ax.plot(*shown.T, color=_GRATICULE_COLOUR, lw=0.3, scalex=False, scaley=False)
        inset = (0.04 if latitude is along else 0.1) * (view.high - view.low)  # which keeps their names apart
        inside = shown[((shown > view.low + inset) & (shown < view.high - inset)).all(axis=1)]
        if len(inside):
            at = inside[-1] if latitude is along else inside[len(inside) * 5 // 9]
            ax.text(at[0], at[1], name, color=_GRATICULE_COLOUR, fontsize="x-small", ha="center", va="center")
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
