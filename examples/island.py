"""Where does a spill go that drifts toward an island, and on which days would it touch the harbour?"""

# The currents are made by formula. For real ones, give `from_currents` your own file.
import matplotlib.pyplot as plt
import numpy as np
import pandas
import xarray

import ulamquest as uq

axes = {
    "time": pandas.date_range("2020-01-01", periods=61),
    "lat": np.linspace(40, 43, 25),
    "lon": np.linspace(10, 16, 49),
}
day, lat, lon = np.meshgrid(range(61), axes["lat"], axes["lon"], indexing="ij")
from_island = np.hypot(0.75 * (lon - 13), lat - 41.3)
stream = -0.3 * np.tanh((lat - 41.5 - 0.4 * np.sin(2 * lon - 0.35 * day)) / 0.6) * np.tanh(2 * from_island) ** 4
u, v = -np.gradient(stream, 0.125, axis=1), np.gradient(stream, 0.125, axis=2) / np.cos(np.radians(lat))
u[from_island < 0.25] = np.nan
xarray.Dataset({"u": (axes, u, {"units": "m/s"}), "v": (axes, v, {"units": "m/s"})}, axes).to_netcdf("jet.nc")

sea = uq.from_currents("jet.nc", diffusivity=100, progress=True)
spill, harbour = (10.5, 41.8), uq.Circle((14.5, 41.3), "25km")

cloud = uq.evolve(sea, spill, start="2020-01-02", duration="12d")
print({fate: round(share, 3) for fate, share in cloud.fates.items()})

trips = uq.first_passage(sea, spill, harbour, duration="20d")
print(f"{trips.probability:.0%} touch the harbour (particles: {trips.observed.probability:.0%})")
print(f"The worst date is {trips.best_departure}, with {trips.departure_probability.max():.0%}")

routes = uq.quest(sea, spill, harbour, start=trips.best_departure, k=2, apart=4)
figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
uq.plot(cloud, left)
uq.plot(routes, right, ranks=(1, 2))
figure.savefig("island.png")
