"""`plot`: any result, drawn into Matplotlib axes."""

from collections.abc import Sequence
from typing import Any, cast

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ulamquest.engine.analyses.base import Answer, refuse_options, scene_of
from ulamquest.engine.analyses.paths.path_result import Path
from ulamquest.engine.core import checks
from ulamquest.engine.network.base import Network
from ulamquest.engine.outputs.own_scenes import network_scene, path_scene
from ulamquest.engine.plots.phase_plane import draw_scene
from ulamquest.engine.plots.polar_view import polar_if_fitting
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.plots.views import default_axes, read_size, view_of
from ulamquest.engine.space.places import BoxLike

FIGURE_INCHES = (8.0, 4.2)


def plot(
    result: Answer | Network | Path,
    ax: Axes | None = None,
    *,
    values: ArrayLike | None = None,
    label: str | None = None,
    background: str | None = None,
    ranks: int | Sequence[int] | None = None,
    window: BoxLike | None = None,
    size: int | Sequence[int] | None = None,
    axes: Sequence[int | str] | None = None,
) -> Axes:
    """Draw a result, as Figs. 1 to 4 of the paper draw a quest. Phase space is in its own units.

    Parameters
    ----------
    result
        Of any analysis; or one of a quest's `paths`; or a network, which shows the links out of each node.
    ax
        The Matplotlib axes to draw into; by default those of a new figure.
    values
        With a network: a number for each node, in the order of its `cells`, to show instead. On a dated network, a
        number for each cell.
    label
        With a network: the name of the colour scale.
    background
        Behind a quest's paths: "intersection" (the default), "forward", "inverse" or "none".
    ranks
        Which of a quest's paths to draw: a rank (1), or several.
    window
        A `Box` to zoom in on.
    size
        The most pixels of the cells' image. A pixel of many cells shows their least level, mean or commonest class.
    axes
        From three dimensions up, the two to project on; by default the first two, or on the Earth a map.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InvalidRequest
        If an option doesn't fit this result's picture.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> layers = uq.erdos(uq.virtual(uq.StandardMap(K=7), M=40), (0.1, 0.1))
    >>> uq.plot(layers, Figure().add_subplot()).get_title()
    'K = 7, M = 40: forward Erdős layers'
    """
    if scene := _scene(result, {"values": values, "label": label}, {"background": background, "ranks": ranks}):
        partition = scene.network.partition
        view, pixels = view_of(partition, window, default_axes(partition) if axes is None else axes), read_size(size)
        draw_scene(ax := ax or _new_axes(), scene, polar_if_fitting(view), pixels)
    elif isinstance(result, Answer):
        result._chart(ax := ax or _new_axes())
    return cast(Axes, ax)


def _scene(shown: object, of_networks: dict[str, Any], of_answers: dict[str, Any]) -> Scene | None:
    if isinstance(shown, Answer):
        return scene_of(shown, **of_networks, **of_answers)
    if not isinstance(shown, Network | Path):
        checks.refuse("result", "the result of an analysis, a path or a network", shown)
    refuse_options(of_answers if isinstance(shown, Network) else of_answers | of_networks)
    return network_scene(shown, **of_networks) if isinstance(shown, Network) else path_scene(shown)


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(figsize=FIGURE_INCHES, layout="constrained").add_subplot()
