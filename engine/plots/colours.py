"""The colour scale of a field."""

import matplotlib
import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from ulamquest.engine.plots.scenes import MOST_CLASSES, Field
from ulamquest.engine.runtime.compiling.jit import Floats

_DECADES = 3.5  # of a logarithmic scale


def is_wide(values: Floats) -> bool:
    """Whether a logarithmic scale suits: on another, most values would share the lowest colours."""
    positive = values[values > 0]
    return bool(len(positive) > 0 and np.nanmin(values) >= 0 and positive.max() > 20 * np.median(positive))


def colour_scale(field: Field, image: Floats) -> tuple[Colormap, Normalize]:
    colours = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.87, 256)))  # its yellow fades on white
    if field.values.dtype.kind == "i":
        least, most = (int(end(image if field.pooled == "least" else field.values)) for end in (np.nanmin, np.nanmax))
        if 0 < most - least < MOST_CLASSES:
            return colours, BoundaryNorm(np.arange(least - 0.5, most + 1), colours.N)
        return colours, Normalize(least, max(most, least + 1))
    low, high = float(np.nanmin(image)), float(np.nanmax(image))
    if is_wide(image):
        positive = image[image > 0]
        high = float(np.quantile(positive, 0.998, method="higher"))  # or a few cells would take the top colours
        return colours, LogNorm(max(positive.min(), high / 10**_DECADES) * 0.999, high, clip=True)
    largest = max(-low, high)
    if low < 0 < high:
        return matplotlib.colormaps["RdBu_r"], Normalize(-largest, largest)
    if field.pooled == "mean":  # or a few cells, such as those next to B, would take most of the colours
        inner = np.nanpercentile(image, (0.5, 99.5))
        low, high = inner if 1e-6 * largest < np.ptp(inner) < 0.5 * (high - low) else (low, high)
    if high - low <= 1e-6 * largest or field.pooled == "sum":  # if it is flat, the colours would show its rounding
        low, high = min(low, 0), max(high, 0)
    return colours, Normalize(low, high if high > low else 1)


def tick_whole_numbers(bar: Colorbar) -> None:
    bar.locator = MaxNLocator(8, integer=True, min_n_ticks=1)
    bar.minorticks_off()
