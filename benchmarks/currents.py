"""Currents: the integrator, a year's network and a cloud, beside Parcels. It needs a C compiler, as Parcels does."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas
import xarray

import ulamquest as uq
from ulamquest.engine.currents.particles.tracker import Particles, Tracker
from ulamquest.engine.runtime.resources.budget import Budget

from .harness import Row, duration, in_own_process, size, timed, times
from .parcels_peer import by_parcels

DAY, STEP, PARTICLES = 86_400, 10_800, 40_000
START = (22.0, -36.0)


def eddying_sea(days):
    """Daily, on 81 × 41 nodes 0.25° apart: eddies of 0.6 m/s in a closed basin, with an island."""
    day, lat, lon = np.meshgrid(
        np.arange(days + 1.0), np.linspace(-40, -30, 41), np.linspace(15, 35, 81), indexing="ij"
    )
    waves = np.random.default_rng(0).normal(size=(12, 4)) * [1.2, 1.4, 0.1, 6]
    stream = sum(np.sin(k * lon + m * lat + turning * day + phase) for k, m, turning, phase in waves)
    from_island = np.hypot(lon - 28, lat + 33)
    stream *= (
        np.tanh(lon - 15) * np.tanh(35 - lon) * np.tanh(lat + 40) * np.tanh(-30 - lat) * np.tanh(from_island / 2) ** 4
    )
    u, v = -np.gradient(stream, axis=1), np.gradient(stream, axis=2) / np.cos(np.radians(lat))
    scale = np.where(from_island < 0.8, np.nan, 0.6 / np.sqrt(np.mean(u**2 + v**2)))
    variables = {
        name: (("time", "lat", "lon"), (scale * each).astype(np.float32), {"units": "m/s"})
        for name, each in (("u", u), ("v", v))
    }
    dates = pandas.date_range("2002-01-01", periods=days + 1)
    return xarray.Dataset(variables, {"time": dates, "lat": lat[0, :, 0], "lon": lon[0, 0]})


def integrator(network, file) -> Row:
    cells, currents = network.partition, network.currents
    motion = currents.motion.model_copy(update={"diffusivity": 0.0, "step": STEP})
    starts = np.random.default_rng(0).uniform((18, -38), (25, -32), (PARTICLES, 2))
    tracker, first = Tracker(cells, currents.field, motion), currents.timeline.first

    def carry(days):
        particles = Particles(cells, *cells.mesh.coordinates_of(starts), first)
        tracker.carry(particles, first + days * DAY, np.random.default_rng(0), Budget(), from_cells=False)
        return cells.mesh.points_at(*particles.positions.astype(float))

    carry(1)
    (seconds, ours), (peer, theirs) = timed(lambda: carry(10)), by_parcels(file, starts, 0, 10, STEP, 0)
    assert np.median(np.abs(ours - theirs)) < 0.01
    steps = 10 * DAY // STEP
    rate, peer_rate = PARTICLES * steps / seconds, PARTICLES * (steps - 1) / peer
    return Row(
        "Runge–Kutta steps a second, with no diffusion, on one thread",
        f"{rate / 1e6:.0f} million",
        f"Parcels: {peer_rate / 1e6:.1f} million",
        times(rate / peer_rate),
    )


def cloud(network, file) -> Row:
    def evolve():
        return uq.evolve(network, START, start="2002-01-10", duration="30d", check=False)

    seconds, ours = min((timed(evolve) for _ in range(5)), key=lambda each: each[0])
    peer, ends = by_parcels(file, [START] * PARTICLES, 9, 30, STEP, network.report["diffusivity"])
    edges = np.arange(15, 36), np.arange(-40, -29)
    boxes = (
        np.histogram2d(*ours.points.T, edges, weights=ours.density)[0] - np.histogram2d(*ends.T, edges)[0] / PARTICLES
    )
    return Row(
        f"A cloud after 30 days (total variation between the two: {np.abs(boxes).sum() / 2:.3f})",
        duration(seconds),
        f"Parcels, {PARTICLES:,} particles: {duration(peer)}",
        times(peer / seconds),
    )


def build(file) -> tuple[float, int]:
    code = f"import time, ulamquest as uq; t = time.time(); uq.from_currents({str(file)!r}); print(time.time() - t)"
    lines, memory = in_own_process(code)
    return float(lines[0]), memory


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        files = {days: Path(folder) / f"sea{days}.nc" for days in (40, 365, 3650)}
        for days, file in files.items():
            eddying_sea(days).to_netcdf(file)
        network = uq.from_currents(files[40])
        yield integrator(network, files[40])
        yield cloud(network, files[40])
        year, memory = build(files[365])
        yield Row("A year of daily currents on 81 × 41 nodes", f"{duration(year)}, {size(memory)}", "", "")
        decade, most = build(files[3650])
        yield Row(
            "Ten years of them",
            f"{duration(decade)}, {size(most)}",
            "the one year",
            f"{decade / year:.1f} times as long, {most / memory:.1f} times the memory",
        )
