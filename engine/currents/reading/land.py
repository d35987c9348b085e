"""Tells land from water, by the file's mask or by the zeros that stand in its place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.currents.reading.files import attribute
from ulamquest.engine.inputs.cf import flag_meanings

Flags = NDArray[np.bool_]

_WATER_MASKS = ("mask_rho", "tmask", "mask", "sea_mask", "sea_binary_mask")
_LAND_MASKS = ("land_mask", "landmask", "land_binary_mask")


def water_in(name: str, variable: Any) -> Any:
    """True on water, or None if the variable is no mask."""
    kind = attribute(variable, "standard_name")
    kind = kind if kind.endswith("_binary_mask") else name.lower()
    if kind not in _WATER_MASKS + _LAND_MASKS or variable.dtype.kind not in "biuf":
        return None
    values = variable.astype(float).round()  # packing leaves them a little off
    if land := [code for code, meaning in flag_meanings(variable).items() if meaning.lower() == "land"]:
        return (values != land[0]) & values.notnull()
    if not np.isin(values.fillna(0), (0, 1)).all():
        return None
    zero_is_land = attribute(variable, "option_0") == "land" or kind in _WATER_MASKS
    return values == 1 if zero_is_land else values.fillna(0) == 0


def land_of_zeros(still: Flags, staggered: bool) -> Flags:
    """`still` marks the nodes where nothing ever moves. A lone one, or a line, may be an eddy's centre or a wall."""
    from scipy import ndimage

    if staggered:
        return still
    patches = ndimage.binary_opening(still, np.ones((2, 2)))
    return np.asarray(ndimage.binary_propagation(patches, mask=still))
