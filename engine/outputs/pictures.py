"""Results as the bytes of pictures, arrays and NetCDF files."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ulamquest.engine.analyses.base import Answer
from ulamquest.engine.core import checks
from ulamquest.engine.outputs.arrays import raster_of
from ulamquest.engine.plots.views import read_size
from ulamquest.engine.runtime.parallel.gil import offload
from ulamquest.engine.runtime.resources.budget import Budget, use_budget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_WIDTH, _SMALLEST_SIDE = 1600, 64
_drawing = threading.Lock()  # Matplotlib's fonts and its parser of mathematics are shared


@contextmanager
def turn_to_draw() -> Iterator[None]:
    with use_budget("Other pictures were being drawn: try again") as budget:
        while not _drawing.acquire(timeout=0.1):
            budget.poll()
    try:
        yield
    finally:
        _drawing.release()


def as_npy(result: Answer, **options: Any) -> bytes:
    return raster_of(result, **options).npy()


def _render(figure: "Figure", format: str) -> bytes:
    with turn_to_draw():
        figure.draw_without_rendering()  # with equal units, the layout settles only on a second pass
        figure.savefig(stream := io.BytesIO(), format=format, dpi=figure.dpi)
    return stream.getvalue()


def sized_figure(size: object, budget: Budget, frames: int = 0) -> "Figure":
    """`size` is its width in pixels, or its width and height. An animation keeps all its `frames` in memory."""
    from matplotlib.figure import Figure

    from ulamquest.engine.outputs.plot import FIGURE_INCHES

    sides = read_size(size) or (_DEFAULT_WIDTH,)
    if len(sides) > 2 or min(sides) < _SMALLEST_SIDE or max(sides) > 8 * min(sides):
        checks.refuse(
            "size", f"a width, or a width and a height, of at least {_SMALLEST_SIDE} pixels and within 1:8", size
        )
    width, height = sides if len(sides) == 2 else (sides[0], round(sides[0] * FIGURE_INCHES[1] / FIGURE_INCHES[0]))
    dpi = min(width / FIGURE_INCHES[0], height / FIGURE_INCHES[1])
    budget.require(width * height * (64 + 6 * frames))
    return Figure(((width + 0.01) / dpi, (height + 0.01) / dpi), max(dpi, 1), layout="constrained")


def as_picture(result: Answer, format: str, *, size: object = None, **options: Any) -> bytes:
    from ulamquest.engine.outputs.plot import plot

    with use_budget("Use a smaller `size`") as budget:
        with turn_to_draw():
            figure = sized_figure(size, budget)
            plot(result, figure.add_subplot(), **options)
        return offload(_render, figure, format)


def as_netcdf(result: Answer) -> bytes:
    result.to_xarray().to_netcdf(stream := io.BytesIO(), engine="h5netcdf")
    return stream.getvalue()
