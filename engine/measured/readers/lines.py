"""GPX and GeoJSON. Each segment or line is a trajectory."""

import json
from collections.abc import Iterator
from typing import Any

import pandas

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.datasets import library
from ulamquest.engine.inputs.workspace import File, catching_damage
from ulamquest.engine.measured.readers.reading import RUN, Reading, Table

_GROWTH = 20  # from the bytes of a file to its objects in memory


def read_gpx(file: File, reading: Reading) -> Iterator[Table]:
    gpxpy = library("gpxpy", file.label)
    reading.budget.require(_GROWTH * file.path.stat().st_size)
    with catching_damage(file.label, "GPX file"):
        if b"<!ENTITY" in (content := file.path.read_bytes()):  # which could name other files, or unpack without end
            raise UnreadableData(f"{file.label} defines XML entities, which aren't read. Save it as plain GPX.")
        gpx, rows = gpxpy.parse(content), []
        for run, line in enumerate([segment for track in gpx.tracks for segment in track.segments] or gpx.routes):
            rows += [(p.longitude, p.latitude, p.elevation, p.time and p.time.isoformat(), run) for p in line.points]
    yield _table(rows, file.label)


def read_geojson(file: File, reading: Reading) -> Iterator[Table]:
    reading.budget.require(_GROWTH * file.path.stat().st_size)
    rows = []
    with catching_damage(file.label, "GeoJSON file"):
        for run, (positions, times) in enumerate(_lines(json.loads(file.path.read_bytes()), None)):
            for position, time in zip(positions, times or [None] * len(positions), strict=True):
                rows.append((*map(float, position[:2]), float(position[2]) if position[2:] else None, time, run))
    yield _table(rows, file.label)


def _lines(item: dict[str, Any], times: Any) -> Iterator[tuple[Any, Any]]:
    """The positions of each line; and their times, where converters from GPX have kept them."""
    properties = item.get("properties") or {}
    times = times or properties.get("coordTimes") or properties.get("coordinateProperties", properties).get("times")
    if item["type"] == "LineString":
        yield item["coordinates"], times
    elif item["type"] == "MultiLineString":
        yield from zip(item["coordinates"], times or [None] * len(item["coordinates"]), strict=True)
    for part in filter(None, [*item.get("features", ()), *item.get("geometries", ()), item.get("geometry")]):
        yield from _lines(part, times)


def _table(rows: list[Any], label: str) -> Table:
    if not rows:
        raise UnreadableData(f"{label} has no tracks or lines. Single points and polygons aren't read.")
    frame = pandas.DataFrame(rows, columns=[0, 1, 2, 3, RUN])
    time = [3] if frame[3].notna().any() else []
    return Table(label, ["lon", "lat", "elevation", "time"], len(rows), lambda _: [frame], time=time, ignored=[2, 3])
