"""A variable's values under the CF conventions, beyond the fill values and scales that xarray sees to."""

import re
import warnings
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.dates import EPOCH
from ulamquest.engine.inputs.datasets import library
from ulamquest.engine.runtime.compiling.jit import Flags

# What NetCDF leaves where nothing was written, unless the variable names a fill value. Bytes have none.
_UNWRITTEN = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32_767, "u2": 65_535}
_UNWRITTEN |= {"i4": -2_147_483_647, "u4": 4_294_967_295, "i8": -(2.0**63)}


def find_invalid(variable: Any, values: Any) -> tuple[Flags, Flags]:
    """Which of its values were never written, and which others are outside its valid range."""
    unwritten, outside = np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    if values.dtype.kind not in "iuf":
        return unwritten, outside
    about, stored = variable.attrs | variable.encoding, np.dtype(variable.encoding.get("dtype", values.dtype))
    scale, offset = float(about.get("scale_factor", 1)), float(about.get("add_offset", 0))
    is_unsigned, is_packed = str(about.get("_Unsigned")).lower() == "true", stored.kind in "iu"

    def slack(limit: float) -> float:
        """Half a step of the packing, and what single precision may have rounded off."""
        rounding = (abs(limit) + abs(offset)) * 2**-22 if values.dtype == np.float32 else 0
        return rounding + (0.5 * abs(scale) if is_packed else 0)

    if "_FillValue" not in about and not is_unsigned and stored.str[1:] in _UNWRITTEN:
        code = np.float64(_UNWRITTEN[stored.str[1:]] * scale + offset)
        unwritten = np.abs(values - code) <= slack(code)
    ends = list(np.ravel(about.get("valid_range", ()))) or [about.get("valid_min"), about.get("valid_max")]
    for side, end in zip((-1, 1), map(np.asarray, ends), strict=False):
        if end.dtype.kind in "iu" or (end.dtype.kind == "f" and not is_packed):
            limit = np.float64(end.astype(f"u{stored.itemsize}") if is_unsigned else end) * scale + offset
            outside |= side * np.sign(scale) * (values - limit) > slack(limit)
        elif end.dtype.kind in "fU":  # in another type than the packed values, it is in their unit
            limit = np.float64(pandas.to_numeric(end.item(), errors="coerce"))
            outside |= side * (values - limit) > slack(limit)
    return unwritten, outside & ~unwritten


def flag_meanings(variable: Any) -> dict[int, str]:
    """By code, if the variable lists them."""
    meanings = re.findall(r"[A-Za-z][\w.+@/-]*", str(variable.attrs.get("flag_meanings", "")))
    codes = re.findall(
        r"-?\d+", re.sub(r"\.0*", " ", " ".join(map(str, np.ravel(variable.attrs.get("flag_values", ())))))
    )
    return dict(zip(map(int, codes), meanings, strict=True)) if len(meanings) == len(codes) else {}


def is_dated(variable: Any) -> bool:
    units = str(variable.attrs.get("units", variable.encoding.get("units")))
    return variable.dtype.kind in "mM" or " since " in units or "timedelta" in str(variable.attrs.get("dtype"))


def as_durations(values: Any, units: str | None = None, calendar: str | None = None) -> Any:
    """Times since 1970, in any calendar. Plain numbers need their units."""
    if values.dtype.kind == "O":  # the dates of a calendar that NumPy lacks
        import cftime

        return (cftime.date2num(values, EPOCH) * 1e6).round().astype("m8[us]")
    if values.dtype.kind in "mM":
        return values if values.dtype.kind == "m" else values - np.datetime64("1970-01-01")
    # Two values give the epoch and the unit. To decode all would make an object of each, in most calendars.
    xarray, about = library("xarray", "a Dataset"), {"units": units} | ({"calendar": calendar} if calendar else {})
    with warnings.catch_warnings(action="ignore"):  # of an epoch that NumPy's dates don't reach
        probe = xarray.decode_cf(xarray.Dataset({"t": ("n", [0, 1], about)}), decode_timedelta=True).t.values
    epoch, later = as_durations(probe)
    if (micros := (later - epoch) / np.timedelta64(1, "us")) < 1:
        return epoch + values.astype("m8[ns]")
    # Days in binary fractions miss the whole second by some microseconds.
    return epoch.astype("m8[us]") + np.round(values.astype(float) * micros, -2 if micros > 1e9 else 0).astype("m8[us]")
