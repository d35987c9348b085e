"""Drawing a scene in phase-space units."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ulamquest.engine.network.base import Network, unvisited_of
from ulamquest.engine.network.names import short
from ulamquest.engine.plots.labels import HALO, label
from ulamquest.engine.plots.raster import NO_NODE, View, rasterise
from ulamquest.engine.plots.scenes import BLANK, BLUE, PATH_COLOURS, Field, Scene
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.grid import Points

_NO_NODE_COLOUR, _UNREACHED_COLOUR = "#b8b8b8", "#ffffff"
_MOST_NUMBERED = 40
_LONGEST_TEXT = 100
_MOST_STAIRS = 4096  # Matplotlib takes them one by one
_SMALLEST_MARK = 2.2  # points
_SPARSE = 0.03  # below this share of the pixels, cells are drawn no smaller than that


def as_text(text: str) -> str:
    """Users' text as one short line, safe from being read as mathematics, and with nothing that XML forbids."""
    line = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_TEXT])
    return line.replace("$", r"\$") + "…" * (len(text) > _LONGEST_TEXT)


def draw_scene(ax: Axes, scene: Scene, view: View, size: tuple[int, ...] | None) -> None:
    """In one dimension, levels and paths are drawn as the cell against the step."""
    names = [as_text(view.grid.axes[axis]) for axis in view.axes]
    if scene.beside:
        scene.beside(_axes_beside(ax))
    curve = len(view.axes) == 1 and scene.field is not None and scene.field.pooled != "least"
    if curve:
        _draw_curve(ax, scene, view)
    elif len(view.axes) == 1:
        _draw_line(ax, scene, view)
    else:
        (left, right), (bottom, top) = view.extent
        ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=names[0])
        # Equal units, unless the axes measure different things.
        ax.set_aspect("equal" if 1 / 4 <= (top - bottom) / (right - left) <= 1.5 else "auto")
        _draw_values(ax, scene, view, size)
        for n, (caption, points) in enumerate(scene.paths):
            few = len(scene.paths) <= 3  # then each is wider than the next, to show where they share links
            width, shown = 1 + few * 1.5 * (len(scene.paths) - 1 - n), view.project(points)
            draw_path(ax, shown, n, caption, numbered=few, width=width, cuts=_wrapping_links(scene, view, shown))
        for name, place in scene.places.items():
            if isinstance(place, Place):
                mark_point(ax, name, view.project(place.center))
            elif place.low is not None and place.high is not None:
                _mark_box(ax, name, place.low, place.high, view)
    (ax.set_xlabel if curve else ax.set_ylabel)(names[-1])
    ax.set_title(": ".join(filter(None, [_network_title(scene.network), scene.title])), fontsize="medium")
    handles = ax.get_legend_handles_labels()[0] if len(scene.paths) > 1 else []
    if ax.images and np.any(ax.images[0].get_array() == NO_NODE):
        handles.append(Patch(color=_NO_NODE_COLOUR, label=unvisited_of(scene.network) or "no node"))
    if handles:
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-32, units="points")  # under the axis's name
        style: dict[str, Any] = {"fontsize": "x-small", "frameon": False, "borderaxespad": 0, "borderpad": 0.3}
        ax.legend(handles=handles, loc="upper center", ncols=3, bbox_to_anchor=(0.5, 0), bbox_transform=below, **style)


def _axes_beside(ax: Axes) -> Axes:
    """Small axes in the right part of the room that `ax` had."""
    if (room := ax.get_subplotspec()) is None:
        return ax.inset_axes((1.34, 0, 0.42, 1))
    halves = room.subgridspec(1, 2, width_ratios=(2.4, 1))
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1])


def _network_title(network: Network) -> str:
    map, side = network.metadata.map, getattr(network.partition, "side", None)
    if map and map.name == "standard" and side:
        return f"K = {short(map.parameters['K'])}, M = {side}"
    return as_text(network.name or f"{network.metadata.map_name}, M = {side}")


def _draw_values(ax: Axes, scene: Scene, view: View, size: tuple[int, ...] | None) -> None:
    # Fewer pixels than the screen has, so that no cell is dropped when the image is scaled.
    frame, network, field = ax.get_window_extent(), scene.network, scene.field or BLANK
    size = size or (int(frame.width * 0.7) + 1, int(frame.height * 0.7) + 1)
    placed: dict[str, Any] = {"origin": "lower", "extent": view.extent.ravel(), "interpolation": "nearest"}
    levels = rasterise(network, field if field.pooled == "least" else BLANK, view, size)
    ground = ListedColormap([_NO_NODE_COLOUR, _UNREACHED_COLOUR])
    ax.imshow(np.minimum(levels.T, -1), cmap=ground, vmin=NO_NODE, vmax=-1, aspect=ax.get_aspect(), **placed)
    image = np.where(levels < 0, np.nan, levels) if field.pooled == "least" else _pooled(network, field, view, size)
    if field.pooled == "sum":  # for each cell, or pixels that hold one more than others would show as stripes
        image = np.where(image > 0, image / np.outer(*_cells_by_pixel(view, image.shape)), np.nan)
    if np.isnan(image).all():
        return
    colours, scale = _colour_scale(field, image)
    ax.imshow(image.T, cmap=colours, norm=scale, aspect=ax.get_aspect(), **placed)
    shown = np.argwhere(~np.isnan(image))
    if len(shown) < _SPARSE * image.size and frame.width / ax.figure.dpi * 72 / len(image) < _SMALLEST_MARK:
        shown = shown[np.argsort(-image[*shown.T], kind="stable")]
        x, y = (view.extent[:, 0] + (shown + 0.5) / image.shape * np.ptp(view.extent, axis=1)).T
        ax.scatter(x, y, c=image[*shown.T], cmap=colours, norm=scale, s=_SMALLEST_MARK**2, marker="s", linewidths=0)
    below, above = np.nanmin(image) < scale.vmin, np.nanmax(image) > scale.vmax
    ends = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    bar = ax.figure.colorbar(ScalarMappable(scale, colours), cax=ax.inset_axes((1.02, 0, 0.025, 1)), extend=ends)
    bar.set_label(field.meaning + _projection_note(field, view), fontsize="small")
    if field.values.dtype.kind == "i":
        bar.locator = MaxNLocator(8, integer=True, min_n_ticks=1)
        bar.minorticks_off()


def _has_classes(field: Field) -> bool:
    return field.pooled == "mean" and field.values.dtype.kind == "i"


def _pooled(network: Network, field: Field, view: View, size: tuple[int, ...]) -> Any:
    """Of classes a pixel shows the commonest, since the mean of 0 and 2 would pass for class 1."""
    image = rasterise(network, field, view, size)
    if _has_classes(field) and image.size < np.prod(view.sides, dtype=float):
        most = np.zeros(image.shape)
        for value in np.unique(field.values):
            members = field.indices[field.values == value]
            count = rasterise(network, Field(members, np.ones(len(members)), "", "sum"), view, size)
            image[count > most], most = value, np.fmax(most, count)
    return image


def _projection_note(field: Field, view: View) -> str:
    hidden = ", ".join(name for axis, name in enumerate(view.grid.axes) if axis not in view.axes)
    return f"\n({'commonest' if _has_classes(field) else field.pooled} over {as_text(hidden)})" if hidden else ""


def _cells_by_pixel(view: View, pixels: tuple[int, ...]) -> list[Any]:
    """Along each axis that is shown."""
    sides = zip(view.sides[list(view.axes)], pixels, strict=True)
    return [np.diff(-(-np.arange(count + 1) * cells // count)) for cells, count in sides]


def _colour_scale(field: Field, image: Points) -> tuple[Colormap, Normalize]:
    colours = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.87, 256)))  # its yellow fades on white
    if field.values.dtype.kind == "i":
        least, most = (int(end(image if field.pooled == "least" else field.values)) for end in (np.nanmin, np.nanmax))
        if 0 < most - least < 24:
            return colours, BoundaryNorm(np.arange(least - 0.5, most + 1), colours.N)
        return colours, Normalize(least, max(most, least + 1))
    low, high = float(np.nanmin(image)), float(np.nanmax(image))
    if field.logarithmic and high > 0:
        return colours, LogNorm(max(image[image > 0].min(), 1e-6 * high) * 0.999, high, clip=True)
    largest = max(-low, high)
    if low < 0 < high:
        return matplotlib.colormaps["RdBu_r"], Normalize(-largest, largest)
    if field.pooled == "mean":  # or a few cells, such as those next to B, would take most of the colours
        inner = np.nanpercentile(image, (0.5, 99.5))
        low, high = inner if 1e-6 * largest < np.ptp(inner) < 0.5 * (high - low) else (low, high)
    if high - low <= 1e-6 * largest or field.pooled == "sum":  # if it is flat, the colours would show its rounding
        low, high = min(low, 0), max(high, 0)
    return colours, Normalize(low, high if high > low else 1)


def _wrapping_links(scene: Scene, view: View, shown: Points) -> list[int]:
    """Those of a motion in time that cross a periodic edge, such as the date line. A map's links jump anyway."""
    if scene.network.link_time is None:
        return []
    periods = np.where(view.grid.periodic, np.ptp(view.grid.domain, axis=1), np.inf)[list(view.axes)]
    return [int(link) for link in np.flatnonzero((abs(np.diff(shown, axis=0)) > periods / 2).any(axis=1))]


def draw_path(
    ax: Axes,
    points: Points,
    number: int,
    caption: str,
    *,
    numbered: bool = True,
    width: float = 1,
    cuts: Sequence[int] = (),
) -> None:
    """The links at the positions `cuts` get no line."""
    line = np.insert(points.astype(float), np.array(cuts, int) + 1, np.nan, axis=0)
    colour = PATH_COLOURS[number % len(PATH_COLOURS)]
    halo = [withStroke(linewidth=width + 1, foreground="white", alpha=0.6 / width)]
    ax.plot(*line.T, "-o", color=colour, lw=width, ms=5, mfc="none", label=caption, path_effects=halo, zorder=3)
    if numbered:
        for step in range(1, len(points) - 1, -(-len(points) // _MOST_NUMBERED)):
            label(ax, str(step), points[step], color=colour, fontsize="small")


def mark_point(ax: Axes, name: str, point: Points) -> None:
    ax.plot(*point, "X" if name == "B" else "o", color="black", mec="white", ms=8, zorder=5)
    label(ax, name, point, color="black", fontsize="medium")


def _mark_box(ax: Axes, name: str, low: Points, high: Points, view: View) -> None:
    grid = view.grid
    for n, (first, last) in enumerate(grid.blocks_in(low, high)):
        corner, (width, height) = (
            view.project(grid.center_of(first - 0.5)),
            ((last - first + 1) * grid.widths)[list(view.axes)],
        )
        ax.add_patch(
            Rectangle((corner[0], corner[1]), width, height, fill=False, color="black", path_effects=HALO, zorder=5)
        )
        if n == 0:
            label(ax, name, corner + np.array([width, height]), color="black", fontsize="medium")


def _draw_line(ax: Axes, scene: Scene, view: View) -> None:
    field = scene.field or BLANK
    ax.set(ylim=view.extent[0], xlabel="step" if scene.paths else field.meaning)
    ax.locator_params("x", integer=field.pooled == "least")
    if not scene.paths:
        levels, cells = field.values, view.grid.cell_at(field.indices)
        if field.served:
            image = rasterise(scene.network, field, view, None)
            levels, cells = image[image >= 0], (view.first + np.argwhere(image >= 0)) % view.grid.divisions
        centres = view.project(view.grid.center_of(cells))
        ax.scatter(levels, centres[:, 0], s=9, marker="s", linewidths=0, color=BLUE, rasterized=True)
    for n, (caption, points) in enumerate(scene.paths):
        draw_path(ax, np.column_stack([np.arange(len(points)), view.project(points)]), n, caption, numbered=False)
    _mark_on_axis(ax, scene, view, upright=True)


def _draw_curve(ax: Axes, scene: Scene, view: View) -> None:
    field = scene.field or BLANK
    values = _pooled(scene.network, field, view, (_MOST_STAIRS,))
    if field.pooled == "sum":
        values = values / _cells_by_pixel(view, values.shape)[0]
    ax.stairs(
        values, np.linspace(view.extent[0, 0], view.extent[0, 1], len(values) + 1), baseline=None, color=BLUE, lw=1.5
    )
    ax.set(xlim=view.extent[0], ylabel=field.meaning, yscale="log" if field.logarithmic else "linear")
    if field.pooled == "sum" and not field.logarithmic:
        ax.set_ylim(0, 1.1 * np.nanmax(values, initial=0) or 1)
    _mark_on_axis(ax, scene, view, upright=False)


def _mark_on_axis(ax: Axes, scene: Scene, view: View, upright: bool) -> None:
    """In one dimension a point is a line, and a box is a band, or two if it wraps."""
    line, band, edge = (ax.axhline, ax.axhspan, ax.get_xlim()) if upright else (ax.axvline, ax.axvspan, ax.get_ylim())
    grid = view.grid
    for name, place in scene.places.items():
        if isinstance(place, Place):
            line(at := view.project(place.center)[0], color="grey", lw=0.6, ls=":")
        elif place.low is not None and place.high is not None:
            for first, last in grid.blocks_in(place.low, place.high):
                at = view.project(grid.center_of(first))[0] - grid.widths[0] / 2
                band(at, at + (last - first + 1)[0] * grid.widths[0], color="0.9", lw=0, zorder=0)
        label(ax, name, np.array([edge[0], at] if upright else [at, edge[0]]), color="black", fontsize="medium")
