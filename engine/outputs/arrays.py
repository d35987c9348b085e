"""Results as arrays with a value for each cell or pixel, and what it takes to draw one."""

import io
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.analyses.base import Answer, scene_of
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.ground import ground_of
from ulamquest.engine.plots.raster import by_cell, pool_pixels
from ulamquest.engine.plots.scenes import Field
from ulamquest.engine.plots.views import GridView, View, read_size, view_of

PER = ("pixel", "area")
_SHARES = (0, 0.01, 0.5, 0.98, 0.99, 0.999, 1)
_MOST_SORTED = 200_000


class Raster(NamedTuple):
    values: NDArray[Any]
    facts: dict[str, Any]  # in plain values

    def npy(self) -> bytes:
        np.save(stream := io.BytesIO(), self.values)
        return stream.getvalue()


def raster_of(
    result: Answer,
    *,
    window: object = None,
    size: object = None,
    axes: object = None,
    per: object = None,
    **options: Any,
) -> Raster:
    if (scene := scene_of(result, **options)) is None or scene.field is None:
        raise Unsupported("This result has no value per cell, so no npy. Use json or csv.", field="format")
    network, field = scene.network, scene.field
    by_area = per is not None and checks.choice("per", per, PER) == "area" and field.pooled == "sum"
    view = view_of(network.partition, window, axes)
    if not isinstance(view, GridView) and all(each is None for each in (window, size, axes, per)):
        return Raster(field.served() if field.served else by_cell(network, field), {})
    view = _with_two_axes_off_a_grid(view, window)
    image = pool_pixels(network, field, view, read_size(size))
    if by_area:
        image = image / view.pixel_volumes(image.shape)
    if len(view.axes) < network.partition.dimensions:
        values = image.ravel()
    else:
        values = field.values / network.partition.volumes(field.indices) if by_area else field.values
    facts = {"extent": view.extent.tolist(), "time": field.time, "quantiles": _quantiles(field, values)}
    return Raster(image, facts)


def ground_raster(network: Network, *, window: object = None, size: object = None, axes: object = None) -> Raster:
    view = _with_two_axes_off_a_grid(view_of(network.partition, window, axes), window)
    return Raster(ground_of(network, view, read_size(size)), {"extent": view.extent.tolist()})


def _with_two_axes_off_a_grid(view: View, window: object) -> View:
    return view if isinstance(view, GridView) or len(view.axes) <= 2 else view_of(view.partition, window, (0, 1))


def _quantiles(field: Field, values: NDArray[Any]) -> dict[str, float]:
    """Of the whole field, so that a colour means the same in every window. Zeros of an amount are left out."""
    shown = values[np.isfinite(values) & (values >= 0 if field.pooled == "least" else values != 0)]
    if not len(shown):
        return {}
    sample = np.append(shown[:: len(shown) // _MOST_SORTED + 1], [shown.min(), shown.max()])
    return dict(zip(map(str, _SHARES), np.quantile(sample, _SHARES, method="higher").tolist(), strict=True))
