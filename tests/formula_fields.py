"""Velocity fields that are made by formula, as xarray Datasets."""

import numpy as np
import pandas
import xarray

METRES_PER_DEGREE = np.radians(6_371_008.8)
DAY = 86_400


def on_earth(velocity, lon, lat, days=None, start="2020-01-01"):
    """`velocity(lon, lat, day)` gives the eastward and northward speeds in m/s, and NaN on land."""
    day, y, x = np.meshgrid([0.0] if days is None else np.asarray(days, float), lat, lon, indexing="ij")
    dates = pandas.Timestamp(start) + pandas.to_timedelta(day[:, 0, 0], "D")
    components = (np.broadcast_to(each, x.shape).copy() for each in velocity(x, y, day))
    variables = {
        name: (("time", "lat", "lon"), each, {"units": "m s-1"}) for name, each in zip("uv", components, strict=True)
    }
    return xarray.Dataset(variables, {"time": dates, "lat": np.asarray(lat, float), "lon": np.asarray(lon, float)})


def jet_past_an_island(days=24, spacing=0.25):
    """A meandering eastward jet in 10–16° E, 40–43° N, with eddies on its flanks and an island in its way."""

    def velocity(lon, lat, day):
        def stream(x, y):
            across = y - 41.5 - 0.45 * np.sin(2 * (x - 10) - 0.35 * day)
            waves = 0.25 * np.sin(2.5 * x + 0.2 * day) * np.sin(3 * y)
            return -0.3 * (np.tanh(across / 0.6) + waves) * -np.expm1(-4 * ((x - 13) ** 2 + (y - 41.3) ** 2))

        sea = np.where(np.hypot(lon - 13, lat - 41.3) < 0.35, np.nan, 1)
        u = (stream(lon, lat - 1e-4) - stream(lon, lat + 1e-4)) / 2e-4
        return sea * u, sea * (stream(lon + 1e-4, lat) - stream(lon - 1e-4, lat)) / 2e-4 / np.cos(np.radians(lat))

    return on_earth(velocity, np.arange(10, 16.01, spacing), np.arange(40, 43.01, spacing), range(days + 1))


def in_a_tank(velocity, x, y, times=(0.0,)):
    """With no units."""
    t, ys, xs = np.meshgrid(np.asarray(times, float), y, x, indexing="ij")
    components = (np.broadcast_to(each, xs.shape).copy() for each in velocity(xs, ys, t))
    variables = {name: (("time", "y", "x"), each) for name, each in zip("uv", components, strict=True)}
    return xarray.Dataset(variables, {"time": t[:, 0, 0], "y": np.asarray(y, float), "x": np.asarray(x, float)})
