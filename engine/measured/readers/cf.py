"""A variable's values under the CF conventions, beyond the fill values and scales that xarray sees to."""

import re
from collections.abc import Iterable
from typing import Any

import cftime
import numpy as np
import pandas

from ulamquest.engine.core.dates import EPOCH
from ulamquest.engine.inputs.datasets import library

# What NetCDF leaves where nothing was written, unless the variable names a fill value. Bytes have none.
_UNWRITTEN = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32_767, "u2": 65_535}
_UNWRITTEN |= {"i4": -2_147_483_647, "u4": 4_294_967_295, "i8": -(2.0**63)}


def variables_of(dataset: Any, dimensions: Iterable[Any]) -> dict[str, Any]:
    """With no cell bounds or dimensions of length 1, and with a count along each of these dimensions."""
    edges = {each.attrs.get("bounds", each.encoding.get("bounds")) for each in dataset.variables.values()}
    names = [name for name in dataset.variables if name not in edges and not str(name).endswith(("_bnds", "_bounds"))]
    return {str(name): dataset[name].variable.squeeze() for name in (*names, *dimensions)}


def is_dated(variable: Any) -> bool:
    units = str(variable.attrs.get("units", variable.encoding.get("units")))
    return variable.dtype.kind in "mM" or " since " in units or "timedelta" in str(variable.attrs.get("dtype"))


def masked(variable: Any, values: Any) -> tuple[Any, bool]:
    """With NaN for what was never written or is outside the valid range; and whether any is outside."""
    if values.dtype.kind not in "iuf":
        return values, False
    about, stored = variable.attrs | variable.encoding, np.dtype(variable.encoding.get("dtype", values.dtype))
    scale, offset = float(about.get("scale_factor", 1)), float(about.get("add_offset", 0))
    packed, slack = (values.astype(float) - offset) / scale, 0.5 if stored.kind in "iu" else 0
    unsigned = str(about.get("_Unsigned")).lower() == "true"
    unwritten = np.nan if "_FillValue" in about or unsigned else _UNWRITTEN.get(stored.str[1:], np.nan)
    absent, outside = np.abs(packed - unwritten) <= slack, np.zeros(values.shape, bool)
    ends = list(np.ravel(about.get("valid_range", ()))) or [about.get("valid_min"), about.get("valid_max")]
    for side, end in zip((-1, 1), map(np.asarray, ends), strict=False):
        if end.dtype.kind == "f" != stored.kind:  # a range in another type than the packed values is in their unit
            outside |= side * (values - end) > slack * abs(scale)
        elif end.dtype.kind in "iuf":
            outside |= side * (packed - (end.astype(f"u{stored.itemsize}") if unsigned else end)) > slack
    missing = absent | outside
    return np.where(missing, np.nan, values) if missing.any() else values, bool((outside & ~absent).any())


def as_durations(variable: Any, values: Any) -> Any:
    """Times since 1970, in any calendar."""
    if values.dtype.kind == "O":  # the dates of a calendar that NumPy lacks
        return (cftime.date2num(values, EPOCH) * 1e6).round().astype("m8[us]")
    if values.dtype.kind in "mM":
        return values if values.dtype.kind == "m" else values - np.datetime64("1970-01-01")
    # Two values give the epoch and the unit. To decode all would make an object of each, in most calendars.
    xarray = library("xarray", "a Dataset")
    about = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
    probe = xarray.decode_cf(xarray.Dataset({"t": ("n", [0, 1], about)}), decode_timedelta=True)
    epoch, later = as_durations(variable, probe.t.values)
    if (micros := (later - epoch) / np.timedelta64(1, "us")) < 1:
        return epoch + values.astype("m8[ns]")
    # Days in binary fractions miss the whole second by some microseconds.
    return epoch.astype("m8[us]") + np.round(values.astype(float) * micros, -2 if micros > 1e9 else 0).astype("m8[us]")


def as_words(name: str, variable: Any, values: Any) -> Any:
    """The meanings of a status's codes, if the variable lists them."""
    if name.lower() == "typedeath":  # of the Global Drifter Program, which tells them in prose
        return np.where(values == 1, "aground", "unknown")
    meanings = re.findall(r"[A-Za-z][\w-]*", str(variable.attrs.get("flag_meanings", "")))
    codes = re.findall(r"-?\d+", " ".join(map(str, np.ravel(variable.attrs.get("flag_values", ())))))
    if meanings and len(meanings) == len(codes):
        return pandas.Series(values).map(dict(zip(map(int, codes), meanings, strict=True))).array
    return values
