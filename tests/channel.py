"""A tiny velocity field for the tests of interfaces and pictures: an eastward current past an island."""

import numpy as np
import pandas
import xarray

OPTIONS = {"diffusivity": 400, "lag": "1d"}


def channel(west=10.0, days=5):
    """3° by 2°, north of the equator. The island has the nodes from 1.5° to 2° east of `west`, and from 1° to 1.25°."""
    lon, lat = west + np.linspace(0, 3, 13), np.linspace(0, 2, 9)
    u = np.linspace(0.3, 0.5, days)[:, None, None] * np.ones((len(lat), len(lon)))
    u[:, 4:6, 6:9] = np.nan
    coordinates = {"time": pandas.date_range("2002-03-01", periods=days), "lat": lat, "lon": lon}
    arrays = {name: (list(coordinates), values, {"units": "m/s"}) for name, values in (("u", u), ("v", 0 * u))}
    return xarray.Dataset(arrays, coordinates)
