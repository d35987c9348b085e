"""Choosing the diffusivity, the lag, the cells and the integrator's step, from the data's spacing Δ and speed U.

Forgetting the place within a cell of side w after every lag τ acts as the diffusivity w²/(12τ). That must stay below
the wanted one, and only the rest is added as a random walk.
"""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.dates import read_date
from ulamquest.engine.core.errors import InvalidRequest, LimitExceeded
from ulamquest.engine.core.summary import time_text
from ulamquest.engine.currents.field import Sea, open_edges
from ulamquest.engine.currents.options import CurrentsOptions
from ulamquest.engine.currents.particles.poles import polar_rows
from ulamquest.engine.currents.particles.tracker import to_mesh_matrices
from ulamquest.engine.currents.reading.record import Record
from ulamquest.engine.network.currents import Motion
from ulamquest.engine.network.timeline import MOST_LINKS, Timeline
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.mesh_cells import MeshCells, pixels_for

_DIFFUSIVITY = 0.01  # of U·Δ
_SHORTEST_LAG, _LONGEST_LAG = 4, 16  # of Δ/U
_CELLS_SHARE = 0.6  # of the diffusivity: so much may be the cells' own, by default
_FEWEST_LINKS = 4  # in a record
_NODES_PER_STEP, _MOST_NODES_PER_STEP = 0.25, 2.0  # at the r.m.s. speed, and at the top speed
_BYTES_PER_PIXEL = 160
_ROUND_SECONDS = [60.0 * each for each in (1, 2, 5, 10, 15, 30)] + [3600 * each for each in (1, 2, 3, 4, 6, 8, 12, 18)]
_ROUND_SECONDS += [86_400 * each for each in (1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 45, 60)]


class Scales(NamedTuple):
    cells: MeshCells
    timeline: Timeline
    motion: Motion
    report: dict[str, float]


def choose_scales(record: Record, sea: Sea, options: CurrentsOptions, budget: Budget) -> Scales:
    metres = 1.0 if record.geographic else record.metres or 1.0  # in the mesh's unit of length
    areas = sea.mesh.spacings.prod(axis=-1) * (sea.field.land == 0)
    spacing, speed = (math.sqrt(np.average(each, weights=areas)) for each in (areas, sea.speeds**2))
    if not speed and options.diffusivity is None:
        raise InvalidRequest(
            "These velocities are 0 everywhere. Check `u` and `v`, or give a `diffusivity`.", field="u"
        )
    diffusivity = options.diffusivity / metres**2 if options.diffusivity else _DIFFUSIVITY * speed * spacing
    side = _given_side(record, options, metres)
    crossing = spacing / max(speed, diffusivity / spacing)
    data_step = float(np.median(np.diff(record.times))) if len(record.times) > 1 else 0.0
    wanted = max(data_step, (spacing / 2) ** 2 / (6 * diffusivity))
    wanted = min(max(wanted, _SHORTEST_LAG * crossing), _LONGEST_LAG * crossing)
    timeline = _timeline_of(record, options, max(wanted, (side or 0) ** 2 / (6 * diffusivity)))

    side = side or min(math.sqrt(6 * diffusivity * timeline.lag), spacing)
    land = sea.field.land > 0
    budget.require(_BYTES_PER_PIXEL * math.prod(pixels_for(sea.mesh, land, side)) * land.size)
    cells = MeshCells.on(sea.mesh, land, side, record.axes)
    variance = _greatest_variance(cells)
    if variance / timeline.lag > _CELLS_SHARE * diffusivity:  # they came out larger, to fit the mesh
        timeline = _timeline_of(record, options, 2 * variance / diffusivity)
    own = variance / timeline.lag
    if own > diffusivity * 1.01:
        raise InvalidRequest(
            f"Cells of this size diffuse by {own * metres**2:.3g} at a lag of {timeline.text_of(timeline.lag)}, which "
            f"is more than the `diffusivity` of {diffusivity * metres**2:.3g}. Leave `cell_size` out, or give a "
            "smaller one, a longer `lag` or a higher `diffusivity`.",
            field="cell_size",
        )
    motion = _motion_of(sea, diffusivity, min(timeline.lag, data_step / 2 or math.inf), spacing, options)
    report = {
        "diffusivity": options.diffusivity or diffusivity * metres**2,
        "cell_diffusivity": own * metres**2,
        "cell_size": cells.cell_size * (1000 if record.geographic else metres),
        "lag": timeline.lag,
        "step": motion.step,
        "speed": speed * metres,
        "spacing": spacing * metres,
    }
    return Scales(cells, timeline, motion, report)


def _given_side(record: Record, options: CurrentsOptions, metres: float) -> float | None:
    if options.cell_size is None:
        return None
    size, in_metres = options.cell_size
    if record.geographic and not in_metres:
        raise InvalidRequest('On the Earth, `cell_size` needs its unit, as in "12km".', field="cell_size")
    if in_metres and not (record.geographic or record.metres):
        raise InvalidRequest("These lengths have no unit. Give `cell_size` as a plain number.", field="cell_size")
    return size / metres if in_metres else size


def _timeline_of(record: Record, options: CurrentsOptions, wanted_lag: float) -> Timeline:
    in_seconds = bool(record.geographic or record.metres or record.calendar)
    if options.lag and options.lag.in_seconds and not in_seconds:
        raise InvalidRequest("These times have no unit. Give `lag` as a plain number.", field="lag")
    lag = options.lag.length if options.lag else _round_lag(wanted_lag, in_seconds)
    if len(record.times) == 1:
        return Timeline(kind="steady", first=0, last=lag, lag=lag, links=1, calendar=None, in_seconds=in_seconds)
    first, last = _span_of(record, options)
    if not options.lag:
        lag = min(lag, _round_lag((last - first) / _FEWEST_LINKS, in_seconds, down=True))
    if record.period:  # a whole number of links must close the cycle
        lag = record.period / max(round(record.period / lag), 1)
    links = math.floor((last - first) / lag + 1e-9)
    if not links:
        length = time_text(last - first, "s" if in_seconds else None)
        raise InvalidRequest(f"`lag` is longer than the record, which has {length}. Leave it out.", field="lag")
    if links > MOST_LINKS:
        detail = (
            f"This record has {links:,} lags, and a network up to {MOST_LINKS:,}. Give a longer `lag`, or an `end`."
        )
        raise LimitExceeded(detail, limit=MOST_LINKS, setting=None)
    return Timeline(
        kind="cyclic" if record.period else "finite",
        first=first,
        last=last,
        lag=lag,
        links=links,
        calendar=record.calendar,
        in_seconds=in_seconds,
    )


def _span_of(record: Record, options: CurrentsOptions) -> tuple[float, float]:
    """The reader keeps the frames on both sides of `start` and `end`."""
    first, last = float(record.times[0]), float(record.times[-1])
    if record.period:
        return first, first + record.period
    if "start" in options.reading:
        first = max(first, read_date("start", options.reading["start"], record.calendar))
    if "end" in options.reading:
        last = min(last, read_date("end", options.reading["end"], record.calendar))
    if last <= first:
        raise InvalidRequest("`end` must be later than `start`.", field="end")
    return first, last


def _round_lag(length: float, in_seconds: bool, down: bool = False) -> float:
    choices = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]) * 10.0 ** math.floor(math.log10(length))
    if in_seconds and _ROUND_SECONDS[0] <= length <= _ROUND_SECONDS[-1]:
        choices = np.array(_ROUND_SECONDS)
    if down:
        choices = choices[choices <= length * (1 + 1e-9)]
    return float(choices[np.abs(np.log(choices / length)).argmin()])


def _greatest_variance(cells: MeshCells) -> float:
    """Of the position in any cell, along either axis: w²/12."""
    columns, rows = np.rint(cells.middles).astype(np.int64)
    return float((cells.variances * cells.mesh.spacings[rows, columns % cells.mesh.shape[1]] ** 2).max())


def _motion_of(sea: Sea, diffusivity: float, longest_step: float, spacing: float, options: CurrentsOptions) -> Motion:
    nodes_per_length = np.linalg.norm(to_mesh_matrices(sea.mesh, sea.field.land), axis=-1)
    is_plain = (sea.field.land == 0) & ~polar_rows(sea.mesh)[:, None]  # near a pole, particles move on the sphere
    usual, fastest = sea.speeds.max() / spacing, sea.top_speeds * nodes_per_length.max(axis=-1)
    if is_plain.any():
        usual = math.sqrt(np.mean((sea.speeds[..., None] * nodes_per_length)[is_plain] ** 2))
    rates = (
        1 / longest_step,
        usual / _NODES_PER_STEP,
        fastest[is_plain].max(initial=0) / _MOST_NODES_PER_STEP,
        2 * diffusivity / (_NODES_PER_STEP * spacing) ** 2,
    )
    return Motion(
        diffusivity=diffusivity,
        step=1 / max(rates),
        fastest=fastest.max(),
        beach=options.coast == "beach",
        open_edges=open_edges(sea),
    )
