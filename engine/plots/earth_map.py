"""A map of the Earth: land, coasts and degrees."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ulamquest.engine.plots.outlines import LEAST_SPAN, areas_within, coasts_within
from ulamquest.engine.space.partition import Points

SEA_COLOUR, LAND_COLOUR, COAST_COLOUR = "#d6e7f2", "#d9cdb4", "#5c5442"


def label_in_degrees(ax: Axes, extent: Points) -> None:
    ax.set_aspect(1 / max(math.cos(math.radians(extent[1].mean())), 0.2))
    ax.set(xlabel="", ylabel="")
    for axis, hemispheres in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(FuncFormatter(partial(_tick_text, hemispheres)))


def draw_map(ax: Axes, extent: Points) -> None:
    """Land lies under the cells, so that it hides no data, and the coasts over them."""
    ax.set_facecolor(SEA_COLOUR)
    if np.ptp(extent, axis=1).max() < LEAST_SPAN:
        ax.set_facecolor("#e4e4e4")  # neither sea nor land
        return
    for outlines, colour in zip(areas_within(extent), (LAND_COLOUR, SEA_COLOUR), strict=True):
        ax.add_collection(PolyCollection(outlines, facecolor=colour, linewidths=0, zorder=-1), autolim=False)
    ax.add_collection(LineCollection(coasts_within(extent), color=COAST_COLOUR, linewidths=0.35), autolim=False)


def _tick_text(hemispheres: str, value: float, _position: object) -> str:
    """No lambda, since the service pickles a figure for the process that draws it."""
    return degrees_text(value, hemispheres)


def degrees_text(value: float, hemispheres: str) -> str:
    value = round((value + 180) % 360 - 180, 9)
    return f"{abs(value):.8g}°" + ("" if abs(value) in (0, 180) else hemispheres[int(value > 0)])
