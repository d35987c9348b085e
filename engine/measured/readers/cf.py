"""A variable's values under the CF conventions, beyond the fill values and scales that xarray sees to."""

import re
from typing import Any

import numpy as np
import pandas

# What NetCDF leaves where nothing was written, unless the variable names a fill value. Bytes have none.
_UNWRITTEN = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32_767, "u2": 65_535}
_UNWRITTEN |= {"i4": -2_147_483_647, "u4": 4_294_967_295, "i8": -9_223_372_036_854_775_806}


def is_dated(variable: Any) -> bool:
    units = str(variable.attrs.get("units", variable.encoding.get("units")))
    return variable.dtype.kind in "mM" or " since " in units or "timedelta" in str(variable.attrs.get("dtype"))


def masked(variable: Any, values: Any) -> tuple[Any, bool]:
    """With NaN for what was never written or is outside the valid range; and whether any is outside."""
    if values.dtype.kind not in "iuf":
        return values, False
    about, stored = variable.encoding | variable.attrs, np.dtype(variable.encoding.get("dtype", values.dtype))
    scale, offset = float(variable.encoding.get("scale_factor", 1)), float(variable.encoding.get("add_offset", 0))
    slack, unsigned = abs(scale) / 2 if stored.kind in "iu" else 0, str(about.get("_Unsigned")).lower() == "true"
    absent = values == np.iinfo(np.int64).min if values.dtype == np.int64 else np.zeros(values.shape, bool)  # NaT
    if "dtype" in variable.encoding and "_FillValue" not in about and not unsigned and stored.str[1:] in _UNWRITTEN:
        absent |= np.abs(values - np.float64(_UNWRITTEN[stored.str[1:]] * scale + offset)) <= slack
    given = list(np.ravel(about.get("valid_range", ())))[:2] or [about.get("valid_min"), about.get("valid_max")]
    ends = [-np.inf, np.inf]
    for side, end in enumerate(map(np.asarray, given)):
        if end.dtype.kind in "iuf":
            value = end.item() % 256**stored.itemsize if unsigned and end.item() < 0 else end.item()
            # Packed values have their range in packed units, unless it is given in another type than theirs.
            is_packed = stored.kind == "f" or end.dtype.kind != "f"
            ends[1 - side if is_packed and scale < 0 else side] = value * scale + offset if is_packed else value
    outside = ((values < ends[0] - slack) | (values > ends[1] + slack)) & ~absent
    absent |= outside
    return (np.where(absent, np.nan, values) if absent.any() else values), bool(outside.any())


def as_durations(variable: Any, values: Any) -> Any:
    """Times since 1970, in any calendar."""
    import xarray

    if values.dtype.kind == "O":  # the dates of a calendar that NumPy lacks
        epoch = values[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return (values - epoch).astype("m8[us]")
    if values.dtype.kind in "mM":
        return values if values.dtype.kind == "m" else values - np.datetime64("1970-01-01")
    # Two values give the epoch and the unit. To decode all would make an object of each, in most calendars.
    probe = ("n", [0, 1], {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs})
    epoch, later = as_durations(
        variable, xarray.decode_cf(xarray.Dataset({"t": probe}), decode_timedelta=True).t.values
    )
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
