"""Parcels 3's compiled particles, as a program. It has an environment of its own, as it needs an older Zarr.

Arguments: a NetCDF file of `u` and `v`, a .npy file of starts, the first day, the days, the step in seconds, the
diffusivity, and a .npy file for the ends of those still afloat. It prints the seconds of its second run.
"""

import subprocess
import sys
import time
import venv
from pathlib import Path

import numpy as np

HOME = Path(sys.prefix) / "parcels"


def by_parcels(file, starts, first_day, days, step, diffusivity):
    """The seconds that Parcels takes, and the ends."""
    python, points = HOME / "bin" / "python", Path(file).with_suffix(".npy")
    if not (HOME / "installed").exists():
        venv.create(HOME, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "parcels==3.1.4", "pandas<3"], check=True)
        (HOME / "installed").touch()
    np.save(points, starts)
    arguments = map(str, (file, points, first_day, days, step, diffusivity, points))
    printed = subprocess.check_output([python, "-P", "-W", "ignore", __file__, *arguments], stderr=subprocess.DEVNULL)
    return float(printed.split()[-1]), np.load(points)


def stay_off_land(particle, fieldset, time):
    lon, lat = particle.lon + particle_dlon, particle.lat + particle_dlat  # noqa: F821 - Parcels defines them
    if fieldset.land[time, particle.depth, lat, lon] > 0.5:
        particle_dlon = 0  # noqa: F841
        particle_dlat = 0  # noqa: F841


def leave(particle, fieldset, time):
    if particle.state >= 50:
        particle.delete()


def main(file, starts, first_day, days, step, diffusivity, ends):
    import parcels
    import xarray

    data = xarray.load_dataset(file)
    axes = {"lon": "lon", "lat": "lat", "time": "time"}
    fields = parcels.FieldSet.from_xarray_dataset(data.fillna(0), {"U": "u", "V": "v"}, axes)
    kernels = [parcels.AdvectionRK4, leave]
    if float(diffusivity):
        land = np.isnan(data.u[0].values).astype(np.float32)
        fields.add_field(parcels.Field("land", land, data.lon.values, data.lat.values, interp_method="nearest"))
        for name in ("Kh_zonal", "Kh_meridional"):
            fields.add_constant_field(name, float(diffusivity), mesh="spherical")
        kernels[1:1] = [parcels.DiffusionUniformKh, stay_off_land]
    lon, lat = np.load(starts).T
    particles = parcels.ParticleSet(fields, parcels.JITParticle, lon, lat, time=float(first_day) * 86_400)
    kernel = particles.Kernel(kernels)
    particles.execute(kernel, runtime=float(step), dt=float(step), verbose_progress=False)  # compiles it
    began = time.perf_counter()
    particles.execute(kernel, runtime=float(days) * 86_400 - float(step), dt=float(step), verbose_progress=False)
    print(time.perf_counter() - began)
    np.save(ends, np.stack([particles.lon_nextloop, particles.lat_nextloop], axis=-1))


if __name__ == "__main__":
    main(*sys.argv[1:])
