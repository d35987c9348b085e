"""Opens files of currents or winds as one record."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ulamquest.engine.core.dates import write_date
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.components import Component, nearly_equal
from ulamquest.engine.currents.reading.field import Field
from ulamquest.engine.currents.reading.files import open_sources
from ulamquest.engine.currents.reading.names import find_pair
from ulamquest.engine.currents.reading.nodes import not_understood
from ulamquest.engine.currents.reading.record import Record, Velocities
from ulamquest.engine.currents.reading.times import check_gaps, frames_between, period_of


@contextmanager
def open_record(
    data: object,
    *,
    u: str | None = None,
    v: str | None = None,
    units: str | None = None,
    grid: str | None = None,
    max_gap: object = None,
    depth: float | None = None,
    zeros: str | None = None,
    bounds: object = None,
    start: object = None,
    end: object = None,
    cyclic: bool = False,
) -> Iterator[Record]:
    """Takes options that `read_currents_options` has checked. The record can be read until the context ends.

    Repeated times that differ are found only as they are read.
    """
    with ExitStack() as cleanup:
        sources = open_sources(data, cleanup)
        names = find_pair(sources, u, v)
        others = [each for each in sources if not any(name in each.dataset.variables for name in names)]
        shared = {name: variable for each in others for name, variable in each.variables.items()}
        first, second = (Component(name, sources, shared, units=units, grid=grid, depth=depth) for name in names)
        _check_pair(first, second)
        field = Field(first, second, grid, bounds, zeros)
        metres = _unit_of_length(field, grid)
        frames, period = _choose_frames(field, max_gap, start, end, cyclic)

        def read(first: int, stop: int) -> tuple[Velocities, Velocities]:
            along_x, along_y = field.read(frames[first:stop])
            return (along_x / metres, along_y / metres) if metres else (along_x, along_y)

        yield Record(
            x=field.layout.x,
            y=field.layout.y,
            axes=("lon", "lat") if field.nodes.geographic else ("x", "y"),
            geographic=field.nodes.geographic,
            wraps=field.layout.wraps,
            metres=metres,
            times=first.times[frames.start : frames.stop],
            calendar=first.clock.calendar,
            period=period,
            read=read,
            count_presumed_land=lambda: int(field.presumed_land.sum()),
            report=_report(field, frames, zeros) | {"files": len(sources)},
        )


def _check_pair(u: Component, v: Component) -> None:
    if not u.clock.agrees_with(v.clock):
        raise InvalidRequest(f"`{u.name}` and `{v.name}` differ in their calendar or kind of time.", field="data")
    if len(lone := np.setxor1d(u.times, v.times)):
        problem = f"Only one of `{u.name}` and `{v.name}` has the time {write_date(lone[0], u.clock.calendar)}."
        raise InvalidRequest(f"{problem} Give both for the same times.", field="data")
    levels = [each.first.level.report for each in (u, v)]
    if levels[0] and levels[1] and levels[0]["value"] != levels[1]["value"]:
        raise InvalidRequest(f"`{u.name}` and `{v.name}` lie at different levels.", field="depth")


def _unit_of_length(field: Field, grid: str | None) -> float | None:
    """Off the Earth, either lengths, times and speeds all have units, or none has."""
    nodes, u = field.nodes, field.u
    is_steady = len(u.times) == 1
    needs_units = nodes.geographic or nodes.metres or (u.clock.in_seconds and not is_steady)
    if not (needs_units or u.first.units or field.v.first.units):
        return None
    for each in (u, field.v):
        if not each.first.units:
            raise InvalidRequest(f"`{each.name}` has no units. Set `units`, for example to m/s or cm/s.", field="units")
    if not (is_steady or u.clock.in_seconds):
        problem = "The velocities have units, but their times have none."
        raise InvalidRequest(f"{problem} Give them CF units, such as 'days since 2002-01-01' or 's'.", field="data")
    if nodes.geographic:
        return None
    if not nodes.metres and grid != "cartesian":
        cause = (
            f"`{nodes.names[0]}` and `{nodes.names[1]}` have no units. Set `grid` to geographic if they are degrees,"
        )
        raise not_understood(f"{cause} or to cartesian if they are metres")
    return nodes.metres or 1.0


def _choose_frames(
    field: Field, max_gap: object, start: object, end: object, cyclic: bool
) -> tuple[range, float | None]:
    times, clock = field.u.times, field.u.clock
    if (cyclic or len(times) == 1) and (start is not None or end is not None):
        kind = "A cyclic record" if cyclic else "A field with a single time"
        raise InvalidRequest(f"{kind} holds at all dates. Leave out `start` and `end`.", field="start")
    frames = frames_between(times, clock, start, end)
    check_gaps(times, frames, clock, max_gap)
    if not cyclic or len(frames) == 1:
        return frames, None
    closed = nearly_equal(np.array(field.read(frames[:1])), np.array(field.read(frames[-1:])))
    frames = frames[:-1] if closed else frames
    return frames, period_of(times, clock.calendar, closed) if len(frames) > 1 else None


def _report(field: Field, frames: range, zeros: str | None) -> dict[str, Any]:
    u, nodes = field.u, field.nodes
    regular = "longitude and latitude" if nodes.geographic else "cartesian"
    zeros_are_land = not field.is_wind and zeros != "water"
    land = field.mask_name or ("missing values and patches of zeros" if zeros_are_land else "missing values")
    return {
        "u": u.name,
        "v": field.v.name,
        "units": u.first.units or None,
        "grid": regular if nodes.rectilinear else "curvilinear",
        "staggered": field.staggering is not None,
        "turned_by": field.turned_by,
        "rows": len(field.layout.rows),
        "columns": len(field.layout.columns),
        "depth": u.first.level.report,
        "land": land,
        "frames": len(frames),
    }
