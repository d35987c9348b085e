"""Paths, places and regions, drawn over a picture of phase space."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ulamquest.engine.core.dates import Date
from ulamquest.engine.plots.dates import few_dates
from ulamquest.engine.plots.labels import HALO, label
from ulamquest.engine.plots.polar_view import PolarView
from ulamquest.engine.plots.raster import pixel_centers
from ulamquest.engine.plots.scenes import PATH_COLOURS, Arrows
from ulamquest.engine.plots.views import View
from ulamquest.engine.runtime.compiling.jit import Flags
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.places import read_region
from ulamquest.engine.space.regions import AnyOf, Box, Cells, Circle, Polygon

_MOST_NUMBERED, _MOST_DATED = 40, 7
_OUTLINE_PIXELS = 500
_ARROWS = (30, 18)  # across and up


def draw_path(
    ax: Axes,
    points: Points,
    number: int,
    caption: str,
    *,
    numbered: bool = True,
    width: float = 1,
    cuts: Sequence[int] = (),
    marked: bool = True,
) -> None:
    """The links at the positions `cuts` get no line."""
    line = np.insert(points.astype(float), np.array(cuts, int) + 1, np.nan, axis=0)
    colour = PATH_COLOURS[number % len(PATH_COLOURS)]
    halo = [withStroke(linewidth=width + 1, foreground="white", alpha=0.6 / width)]
    size = marked * (5 if len(points) <= 2 * _MOST_NUMBERED else 1.5)
    ax.plot(*line.T, "-o", color=colour, lw=width, ms=size, mfc="none", label=caption, path_effects=halo, zorder=3)
    if numbered:
        for step in range(1, len(points) - 1, -(-len(points) // _MOST_NUMBERED)):
            label(ax, str(step), points[step], color=colour, fontsize="small")


def draw_run(ax: Axes, points: Points, cuts: Sequence[int], joined: bool, labelled: bool) -> None:
    """A map's orbit jumps, so its points are not `joined`."""
    line, caption = np.insert(points.astype(float), np.array(cuts, int) + 1, np.nan, axis=0), "real runs" * labelled
    ax.plot(*line.T, "-" if joined else "o", color="#cc79a7", lw=0.7, ms=2, label=caption or None, zorder=2.5)


def draw_arrows(ax: Axes, arrows: Arrows, view: View) -> None:
    """One for each square of a lattice over the picture: that of the point nearest to its middle."""
    shown, sides = view.project(arrows.points), np.ptp(view.extent, axis=1)
    places = (shown - view.extent[:, 0]) / sides * _ARROWS
    order = np.argsort(np.abs(places % 1 - 0.5).sum(axis=1))
    order = order[((places[order] >= 0) & (places[order] < _ARROWS)).all(axis=1)]
    chosen = order[np.unique(places[order].astype(int) @ [_ARROWS[1], 1], return_index=True)[1]]
    chosen = chosen[arrows.vectors[chosen].any(axis=1)]
    vectors = arrows.vectors[chosen]
    if isinstance(view, PolarView):  # north is another way at each point
        north = view.project(arrows.points[chosen] + [0, 1e-3]) - shown[chosen]
        north /= np.linalg.norm(north, axis=1, keepdims=True)
        vectors = vectors[:, :1] * north[:, ::-1] * [1, -1] + vectors[:, 1:] * north
    style: dict[str, Any] = {"pivot": "middle", "scale": 1.6 * _ARROWS[0], "width": 0.002, "color": "0.15", "zorder": 2}
    ax.quiver(*shown[chosen].T, *vectors.T, **style)
    ax.plot([], [], ls="", marker=r"$\uparrow$", color="0.15", label=arrows.meaning)


def date_path(ax: Axes, points: Points, dates: Sequence[Date]) -> None:
    """Its ends have the places' names, and their dates are in its caption."""
    colour = PATH_COLOURS[0]
    for step, text in few_dates(dates[:-1] or dates, _MOST_DATED).items():
        if step:
            ax.plot(*points[step], "o", color=colour, ms=5, zorder=4)
            label(ax, text, points[step], color=colour, fontsize="x-small")


def mark_point(ax: Axes, name: str, point: Points) -> None:
    ax.plot(*point, "X" if name == "B" else "o", color="black", mec="white", ms=8, zorder=5)
    label(ax, name, point, color="black", fontsize="medium")


def mark_in_plane(ax: Axes, name: str, place: Place | Region, view: View) -> None:
    """A region gets its outline. Cells in more dimensions have none, so their centres are marked."""
    if isinstance(place, Place):
        return mark_point(ax, name, view.project(place.center))
    pixels, partition = (_OUTLINE_PIXELS, _OUTLINE_PIXELS), view.partition
    parts, marked = list(_parts_of(place, partition)), []
    if partition.dimensions > 2:
        listed = [partition.center_of(np.asarray(each.cells)) for each in parts if isinstance(each, Cells)]
        marked = [view.project(each) for each in listed]
        parts = [each for each in parts if not isinstance(each, Cells)]
        for points in marked:
            ax.plot(*points.T, "x" if name == "B" else "+", color="black", ms=3, mew=0.6, zorder=5)
    inside = _inside(parts, view, pixels)
    if inside.any() and not inside.all():
        beyond = [np.linspace(low, high, 2 * _OUTLINE_PIXELS + 1)[1::2] for low, high in view.extent]
        outline = ax.contour(*beyond, inside.reshape(pixels).T, [0.5], colors="black", linewidths=1, zorder=5)
        outline.set(path_effects=HALO)
        marked.append(view.project(pixel_centers(view, pixels)[inside]))
    if marked:
        points = np.concatenate(marked)
        label(ax, name, points[(points / np.ptp(view.extent, axis=1)).sum(axis=1).argmax()], color="black")
    elif parts and not inside.any():  # it is smaller than a pixel, or out of sight
        mark_point(ax, name, view.project(_middle_of(parts[0], partition)))


def mark_on_axis(ax: Axes, name: str, place: Place | Region, view: View, upright: bool) -> None:
    """In one dimension a point is a line, and a region is one or more bands."""
    line, band, edge = (ax.axhline, ax.axhspan, ax.get_xlim()) if upright else (ax.axvline, ax.axvspan, ax.get_ylim())
    if isinstance(place, Place):
        at = view.project(place.center)[0]
        line(at, color="grey", lw=0.6, ls=":")
    else:
        pixels = view.pixels((4 * _OUTLINE_PIXELS,))
        parts = list(_parts_of(place, view.partition))
        ends = view.edges(pixels)[0][np.flatnonzero(np.diff(_inside(parts, view, pixels), prepend=0, append=0))]
        for start, stop in ends.reshape(-1, 2):
            band(start, stop, color="0.9", lw=0, zorder=0)
        at = ends[-2] if len(ends) else view.project(_middle_of(parts[0], view.partition))[0]
    label(ax, name, np.array([edge[0], at] if upright else [at, edge[0]]), color="black", fontsize="medium")


_Part = Box | Circle | Polygon | Cells


def _parts_of(echo: Region, partition: Partition) -> Iterator[_Part]:
    region = read_region("region", echo, partition)
    yield from region.any if isinstance(region, AnyOf) else [region]


def _middle_of(part: _Part, partition: Partition) -> Points:
    if isinstance(part, Cells):
        return partition.center_of(np.asarray(part.cells)[0])
    low, high = part.corners(partition)
    return np.asarray((low + high - partition.periods * (low > high)) / 2)


def _inside(parts: list[_Part], view: View, pixels: tuple[int, ...]) -> Flags:
    """Which pixels have their centre in a part. In more dimensions, each part is cut through its own middle."""
    partition, points = view.partition, pixel_centers(view, pixels)
    hidden = [axis for axis in range(partition.dimensions) if axis not in view.axes]
    inside = np.zeros(len(points), np.bool_)
    for part in parts:
        if isinstance(part, Cells):
            on_grid = getattr(view, "grid", None)
            under = on_grid.index_of(on_grid.cell_of(points)) if on_grid else partition.locate(points)
            inside |= np.isin(under, partition.index_of(partition.folded(np.asarray(part.cells))))
        else:
            points[:, hidden] = _middle_of(part, partition)[hidden]
            inside |= partition.holds(part, points)
    return inside
