"""How does a slow glider get upstream, through currents that are faster than it is?"""

import matplotlib.pyplot as plt
import numpy as np
import pandas
import xarray

import ulamquest as uq

axes = {
    "time": pandas.date_range("2020-01-01", periods=41),
    "lat": np.linspace(40, 43, 25),
    "lon": np.linspace(-40, -34, 49),
}
day, lat, x = np.meshgrid(range(41), axes["lat"], axes["lon"] + 50, indexing="ij")
jet = -0.3 * np.tanh((lat - 41.5 - 0.4 * np.sin(2 * x - 0.35 * day)) / 0.6)
stream = jet + 0.08 * np.sin(2.5 * x + 0.2 * day) * np.sin(3 * lat)
u, v = -np.gradient(stream, 0.125, axis=1), np.gradient(stream, 0.125, axis=2) / np.cos(np.radians(lat))
sea = uq.from_currents(xarray.Dataset({"u": (axes, u, {"units": "m/s"}), "v": (axes, v, {"units": "m/s"})}, axes))

station, closed = uq.Circle((-38.5, 41.5), "15km"), uq.Box((-37.2, 40), (-36.8, 40.9))
voyage = uq.navigate(sea, (-35, 41), station, speed="0.3m/s", start="2020-01-03", duration="36d", avoid=[closed])
print(f"The plan takes {voyage.time / 86_400:.1f} days, and starts on the heading {voyage.headings[0]:.0f}°")
print(f"{voyage.observed.probability:.0%} arrive by the law, and {voyage.naive.probability:.0%} by heading for B")
print(f"Found at 36° W, 42° N on 10 January, it should head {voyage.heading_at((-36, 42), '2020-01-10'):.0f}°")

figure, ax = plt.subplots(figsize=(8, 5.5), layout="constrained")
uq.plot(voyage, ax)
figure.savefig("glider.png")
