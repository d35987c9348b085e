"""Drawing a scene in phase-space units."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from ulamquest.engine.network.base import Network, unvisited_of
from ulamquest.engine.network.names import short
from ulamquest.engine.plots.colours import colour_scale, is_wide, tick_whole_numbers
from ulamquest.engine.plots.earth_map import LAND_COLOUR, SEA_COLOUR, draw_map, label_in_degrees
from ulamquest.engine.plots.labels import as_text
from ulamquest.engine.plots.marks import date_path, draw_arrows, draw_path, draw_run, mark_in_plane, mark_on_axis
from ulamquest.engine.plots.polar_view import PolarView
from ulamquest.engine.plots.raster import NO_NODE, has_classes, pool_pixels, rasterise
from ulamquest.engine.plots.scenes import BLANK, BLUE, Field, Scene
from ulamquest.engine.plots.sea_map import Sea, draw_beached, draw_field, draw_sea
from ulamquest.engine.plots.views import Size, View
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Points

_NO_NODE_COLOUR, _UNREACHED_COLOUR = "#b8b8b8", "#ffffff"
_MOST_STAIRS = 4096  # Matplotlib takes them one by one
_SMALLEST_MARK = 2.2  # points
_SPARSE = 0.03  # below this share of the pixels, cells are drawn no smaller than that


def draw_scene(ax: Axes, scene: Scene, view: View, size: Size) -> None:
    """In one dimension, a field is a curve, and levels and paths are drawn as the cell against the step."""
    if scene.beside:
        scene.beside(_axes_beside(ax))
    if len(view.axes) == 2:
        _draw_plane(ax, scene, view, size)
    elif scene.field is not None and scene.field.pooled != "least":
        _draw_curve(ax, scene, view)
    else:
        _draw_line(ax, scene, view)
    ax.set_title(title_of(scene), fontsize="medium")
    handles = ax.get_legend_handles_labels()[0] if len(scene.paths) > 1 or scene.runs or scene.arrows else []
    if not isinstance(view.partition, MeshCells) and ax.images and np.any(ax.images[0].get_array() == NO_NODE):
        if view.is_map:
            handles += [Patch(color=LAND_COLOUR, label="land"), Patch(color=SEA_COLOUR, label="sea without data")]
        else:
            handles.append(Patch(color=_NO_NODE_COLOUR, label=unvisited_of(scene.network) or "no node"))
    if handles:
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-32, units="points")  # under the axis's name
        style: dict[str, Any] = {"fontsize": "x-small", "frameon": False, "borderaxespad": 0, "borderpad": 0.3}
        ax.legend(handles=handles, loc="upper center", ncols=3, bbox_to_anchor=(0.5, 0), bbox_transform=below, **style)


def draw_empty_sea(ax: Axes, scene: Scene, view: View) -> Sea:
    """The map of a scene in currents, with its places, for an animation to fill."""
    assert isinstance(view.partition, MeshCells)
    _set_up_plane(ax, view)
    ax.set_title(title_of(scene), fontsize="medium")
    sea = draw_sea(ax, view.partition, view, _pixels_on_screen(ax, 1))
    _draw_marks(ax, scene, view)
    return sea


def title_of(scene: Scene) -> str:
    return ": ".join(filter(None, [_network_title(scene.network), scene.title]))


def _draw_plane(ax: Axes, scene: Scene, view: View, size: Size) -> None:
    _set_up_plane(ax, view)
    if isinstance(cells := view.partition, MeshCells):
        field, sea = scene.field or BLANK, draw_sea(ax, cells, view, size or _pixels_on_screen(ax, 1))
        draw_field(ax, sea, cells, field, scale_label(field, view))
        if scene.beached is not None:
            draw_beached(ax, cells, view, scene.beached)
    else:
        if view.is_map:
            draw_map(ax, view.extent)
        _draw_values(ax, scene, view, size)
    _draw_marks(ax, scene, view)


def _set_up_plane(ax: Axes, view: View) -> None:
    (left, right), (bottom, top) = view.extent
    across, up = (as_text(view.partition.axes[axis]) for axis in view.axes)
    ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=across, ylabel=up)
    if view.is_map and not isinstance(view, PolarView):
        label_in_degrees(ax, view.extent)
    else:  # equal units, unless the axes measure different things
        is_alike = isinstance(view.partition, MeshCells) or 1 / 4 <= (top - bottom) / (right - left) <= 1.5
        ax.set_aspect("equal" if is_alike else "auto")


def _pixels_on_screen(ax: Axes, share: float) -> tuple[int, int]:
    frame = ax.get_window_extent()
    return int(frame.width * share) + 1, int(frame.height * share) + 1


def _draw_marks(ax: Axes, scene: Scene, view: View) -> None:
    few = len(scene.paths) <= 3
    if scene.arrows:
        draw_arrows(ax, scene.arrows, view)
    for n, points in enumerate(scene.runs):
        shown = view.project(points)
        draw_run(ax, shown, _wrapping_links(scene, view, shown), scene.network.link_time is not None, n == 0)
    for n, (caption, points) in enumerate(scene.paths):
        # Each of a few is wider than the next, to show where they share links.
        width, shown = 1 + 1.5 * (len(scene.paths) - 1 - n) if few else 1, view.project(points)
        dates = scene.dates[n] if scene.dates else None
        numbered = few and not (dates or scene.arrows) and not (view.is_map and len(points) > 12)
        cuts = _wrapping_links(scene, view, shown)
        draw_path(ax, shown, n, caption, numbered=numbered, width=width, cuts=cuts, marked=not scene.arrows)
        if dates and n == 0:  # those of the others would crowd them out
            date_path(ax, shown, dates)
    for name, place in scene.places.items():
        mark_in_plane(ax, name, place, view)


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


def _draw_values(ax: Axes, scene: Scene, view: View, size: Size) -> None:
    # Fewer pixels than the screen has, so that no cell is dropped when the image is scaled.
    frame, network, field = ax.get_window_extent(), scene.network, scene.field or BLANK
    size = size or _pixels_on_screen(ax, 0.7)
    placed: dict[str, Any] = {"origin": "lower", "extent": view.extent.ravel(), "interpolation": "nearest"}
    levels = rasterise(network, field if field.pooled == "least" else BLANK, view, size)
    ground = ListedColormap(["none" if view.is_map else _NO_NODE_COLOUR, _UNREACHED_COLOUR])
    ax.imshow(np.minimum(levels.T, -1), cmap=ground, vmin=NO_NODE, vmax=-1, aspect=ax.get_aspect(), **placed)
    image = np.where(levels < 0, np.nan, levels) if field.pooled == "least" else pool_pixels(network, field, view, size)
    if field.pooled == "sum":
        image = np.where(image > 0, image / view.pixel_volumes(image.shape), np.nan)
    if np.isnan(image).all():
        return
    colours, scale = colour_scale(field, image)
    ax.imshow(image.T, cmap=colours, norm=scale, aspect=ax.get_aspect(), **placed)
    shown = np.argwhere(~np.isnan(image))
    if len(shown) < _SPARSE * image.size and frame.width / ax.figure.dpi * 72 / len(image) < _SMALLEST_MARK:
        shown = shown[np.argsort(-image[*shown.T], kind="stable")]
        x, y = (view.extent[:, 0] + (shown + 0.5) / image.shape * np.ptp(view.extent, axis=1)).T
        ax.scatter(x, y, c=image[*shown.T], cmap=colours, norm=scale, s=_SMALLEST_MARK**2, marker="s", linewidths=0)
    below, above = np.nanmin(image) < scale.vmin, np.nanmax(image) > scale.vmax
    ends = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    bar = ax.figure.colorbar(ScalarMappable(scale, colours), cax=ax.inset_axes((1.02, 0, 0.025, 1)), extend=ends)
    bar.set_label(scale_label(field, view) + _projection_note(field, view), fontsize="small")
    if field.values.dtype.kind == "i":
        tick_whole_numbers(bar)


def _projection_note(field: Field, view: View) -> str:
    hidden = ", ".join(name for axis, name in enumerate(view.partition.axes) if axis not in view.axes)
    return f"\n({'commonest' if has_classes(field) else field.pooled} over {as_text(hidden)})" if hidden else ""


def scale_label(field: Field, view: View) -> str:
    """What is added up over cells is shown for a unit of their size."""
    if field.pooled != "sum":
        return field.meaning
    if not view.partition.has_distances:
        return f"{field.meaning} of a state"
    return f"{field.meaning} per {'km²' if view.is_map else ('unit of length', 'unit of area')[len(view.axes) - 1]}"


def _wrapping_links(scene: Scene, view: View, shown: Points) -> list[int]:
    """Those of a motion in time that cross a periodic edge, such as the date line. A map's links jump anyway."""
    if isinstance(view, PolarView) or (scene.network.link_time is None and not view.is_map):
        return []
    periods = np.where(view.partition.periods, view.partition.periods, np.inf)[list(view.axes)]
    return [int(link) for link in np.flatnonzero((abs(np.diff(shown, axis=0)) > periods / 2).any(axis=1))]


def _draw_line(ax: Axes, scene: Scene, view: View) -> None:
    field, name = scene.field or BLANK, as_text(view.partition.axes[0])
    ax.set(ylim=view.extent[0], xlabel="step" if scene.paths else field.meaning, ylabel=name)
    ax.locator_params("x", integer=field.pooled == "least")
    if not scene.paths:
        levels, centers = field.values, view.project(view.partition.centers(field.indices))[:, 0]
        if field.served:
            image = rasterise(scene.network, field, view, (_MOST_STAIRS,))
            edges = view.edges(image.shape)[0]
            levels, centers = image[image >= 0], ((edges[:-1] + edges[1:]) / 2)[image >= 0]
        ax.scatter(levels, centers, s=9, marker="s", linewidths=0, color=BLUE, rasterized=True)
    for n, (caption, points) in enumerate(scene.paths):
        draw_path(ax, np.column_stack([np.arange(len(points)), view.project(points)]), n, caption, numbered=False)
    for name, place in scene.places.items():
        mark_on_axis(ax, name, place, view, upright=True)


def _draw_curve(ax: Axes, scene: Scene, view: View) -> None:
    field = scene.field or BLANK
    values = pool_pixels(scene.network, field, view, (_MOST_STAIRS,))
    if field.pooled == "sum":
        values = values / view.pixel_volumes(values.shape)
    ax.stairs(values, view.edges(values.shape)[0], baseline=None, color=BLUE, lw=1.5)
    ax.set(xlim=view.extent[0], xlabel=as_text(view.partition.axes[0]), ylabel=scale_label(field, view))
    if is_wide(values):
        ax.set_yscale("log")
    elif field.pooled == "sum":
        ax.set_ylim(0, 1.1 * np.nanmax(values, initial=0) or 1)
    for name, place in scene.places.items():
        mark_on_axis(ax, name, place, view, upright=False)
