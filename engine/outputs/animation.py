"""`animate`: a cloud in currents, on its way, as a GIF."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes

from ulamquest.engine.analyses.base import Answer
from ulamquest.engine.analyses.transport.evolve import EvolveResult
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.summary import date_text, fates_text, time_text
from ulamquest.engine.outputs.pictures import sized_figure, turn_to_draw
from ulamquest.engine.plots.phase_plane import draw_empty_sea, scale_label, title_of
from ulamquest.engine.plots.polar_view import polar_if_fitting
from ulamquest.engine.plots.scenes import BLANK, Frame, Scene
from ulamquest.engine.plots.sea_map import Sea, cloud_scale, show_scale
from ulamquest.engine.plots.views import default_axes, read_size, view_of
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.files import FilePath, scratch_folder, write_atomically
from ulamquest.engine.runtime.parallel.gil import offload
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.places import BoxLike, read_box

_DEFAULT_WIDTH = 960
_SECONDS, _FRAMES_A_SECOND = 6, (2, 10)  # about how long it lasts, within these rates


@dataclass(frozen=True)
class Animation:
    """A moving picture, which plays in a notebook.

    Attributes
    ----------
    gif
        The bytes of its file.
    """

    gif: bytes = field(repr=False)

    def save(self, file: FilePath) -> None:
        """Write it as a GIF."""
        write_atomically(file, [self.gif])

    def _repr_html_(self) -> str:
        return f'<img alt="A cloud on its way" src="data:image/gif;base64,{base64.b64encode(self.gif).decode()}">'


def animate(result: Answer, *, window: BoxLike | None = None, size: int | Sequence[int] | None = None) -> Animation:
    """Show a cloud on its way through currents, with a frame for each date that it passes, up to about 120.

    Parameters
    ----------
    result
        Of `evolve`, on a network of currents.
    window
        A `Box` to zoom in on.
    size
        The width in pixels (960), or the width and the height.

    Returns
    -------
    Animation
        Its `save` writes a GIF. All frames have the same colour scale.

    Raises
    ------
    Unsupported
        For any other result.

    Examples
    --------
    >>> import xarray
    >>> grid = [("lat", [0.0, 0.5, 1.0]), ("lon", [0.0, 0.5, 1.0])]
    >>> eastward = xarray.DataArray(0.2, grid, attrs={"units": "m/s"})
    >>> network = uq.from_currents(xarray.Dataset({"u": eastward, "v": eastward.copy(data=0 * eastward)}), lag="1d")
    >>> uq.animate(uq.evolve(network, (0.1, 0.5), duration="2d"), size=320).save("cloud.gif")
    """
    if not isinstance(result, EvolveResult) or result.fates is None:
        raise Unsupported("Only a cloud in currents, from `evolve`, can be animated. Draw this as png.", field="format")
    network = result._network
    partition = network.partition
    if callable(result.attached):  # the frames are on a service
        box = None if window is None else read_box("window", window, partition)
        return Animation(result.attached(window=box, size=read_size(size)))
    frames: list[Frame] = result.attached
    volumes = partition.volumes(np.arange(network.shape[0]))
    view = polar_if_fitting(view_of(partition, window, default_axes(partition)))
    scenes = [Scene(network, _title(each, network.time_unit), result._places) for each in frames]
    with use_budget("Use a smaller `size`") as budget:
        with turn_to_draw():
            figure = sized_figure(_DEFAULT_WIDTH if size is None else size, budget, len(frames))
            sea = draw_empty_sea(ax := figure.add_subplot(), scenes[0], view)
            meaning = scale_label(BLANK._replace(meaning="probability", pooled="sum"), view)
            show_scale(ax, sea, *cloud_scale(_highest(frames, volumes)), meaning, exceeded=True)
        return Animation(offload(_film, ax, sea, frames, volumes, list(map(title_of, scenes))))


def _title(frame: Frame, time_unit: str | None) -> str:
    when = [] if frame.date is None else [date_text(frame.date)]
    when.append(f"after {time_text(frame.time, time_unit)}" if frame.time else "at the start")
    return f"{', '.join(when)}\n{fates_text(frame.fates)}"


def _highest(frames: list[Frame], volumes: Floats) -> float:
    """The top of the colours: the usual peak of the frames that aren't empty. The first has a far higher one."""
    afloat = [each for each in frames[1:] if each.density.sum() > 0.001]
    return float(np.median([(each.density / volumes[each.cells]).max() for each in afloat] or [1.0]))


def _film(ax: Axes, sea: Sea, frames: list[Frame], volumes: Floats, titles: list[str]) -> bytes:
    figure: Any = ax.figure
    writer = PillowWriter(fps=int(np.clip(len(frames) / _SECONDS, *_FRAMES_A_SECOND)))
    with use_budget("Use a smaller `size`") as budget, scratch_folder() as folder:
        with turn_to_draw():
            for _ in range(2):  # with equal units, the layout settles only on a second pass
                figure.draw_without_rendering()
            figure.set_layout_engine("none")  # or the map would shake as its title changes
        writer.setup(figure, folder / "cloud.gif", figure.dpi)
        for frame, title in zip(frames, titles, strict=True):
            budget.poll()
            sea.paint(np.bincount(frame.cells, frame.density, len(volumes)) / volumes)
            ax.set_title(title, fontsize="medium")
            with turn_to_draw():
                writer.grab_frame()
        writer.finish()
        return (folder / "cloud.gif").read_bytes()
