"""What a network of currents keeps beside its links: the velocities, how particles move in them, and the exits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat

from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.timeline import Timeline
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Rows
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Partition

Singles = NDArray[np.float32]
Bytes = NDArray[np.uint8]


class Fate(IntEnum):
    AFLOAT = 0
    BEACHED = 1
    LEFT_LOW_I = 2
    LEFT_HIGH_I = 3
    LEFT_LOW_J = 4
    LEFT_HIGH_J = 5
    ABSORBED = 6
    ARRIVED = 7


class Motion(BaseModel):
    """How particles move, in the mesh's unit of length and the record's unit of time.

    Attributes
    ----------
    step
        The longest step of the integration.
    fastest
        No current crosses more nodes than this in a unit of time.
    beach
        Whether a step onto land ends there. Otherwise only its part along the coast is taken.
    open_edges
        Whether particles can leave over the least and the greatest i, then j. Any other edge is a wall.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    diffusivity: NonNegativeFloat
    step: PositiveFloat
    fastest: NonNegativeFloat
    beach: bool
    open_edges: tuple[bool, bool, bool, bool]


@dataclass(frozen=True, eq=False)
class VelocityField:
    """Bilinear between the nodes, linear in time, and 0 on land. A place is land if its nearest node is."""

    times: Floats
    velocities: Singles  # (times, rows, columns, 2): to the east and to the north
    land: Bytes  # (rows, columns)
    period: float | None

    def around(self, time: float) -> tuple[int, int, float]:
        """The two frames between which a time lies, and the weight of the later."""
        times, last = self.times, len(self.times) - 1
        if self.period:
            time = times[0] + (time - times[0]) % self.period
            if time >= times[last]:
                return last, 0, float((time - times[last]) / (times[0] + self.period - times[last]))
        if not last:
            return 0, 0, 0.0
        before = min(max(int(times.searchsorted(time, "right")) - 1, 0), last - 1)
        return before, before + 1, float((time - times[before]) / (times[before + 1] - times[before]))

    def during(self, start: float, end: float) -> "VelocityField":
        """Only the frames that this time needs. It lies within the record, or within its first cycle."""
        times = np.append(self.times, self.times[0] + self.period) if self.period else self.times
        first, stop = max(int(times.searchsorted(start, "right")) - 1, 0), int(times.searchsorted(end)) + 1
        frames = np.arange(len(times))[first:stop]
        return replace(self, times=times[frames], velocities=self.velocities[frames % len(self.times)], period=None)


class Endings(NamedTuple):
    """What doesn't reach the next date afloat, sorted by `source`."""

    source: Rows
    fate: Bytes
    cell: Rows  # where it ends
    probability: Floats
    time: Singles  # the mean time until then

    def chosen(self, which: Flags | slice) -> "Endings":
        return Endings._make(each[which] for each in self)

    def joined(self, other: "Endings") -> "Endings":
        return Endings._make(np.concatenate([getattr(self, name), getattr(other, name)]) for name in self._fields)


@dataclass(frozen=True, eq=False)
class Currents:
    timeline: Timeline
    motion: Motion
    field: VelocityField
    endings: Endings  # their sources are nodes
    reach: Singles  # (nodes with links, 4): the least and greatest i, then j, that their particles pass within a link

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        field = {f"field_{name}": getattr(self.field, name) for name in ("times", "velocities", "land")}
        return field | {f"ending_{name}": each for name, each in self.endings._asdict().items()} | {"reach": self.reach}

    def fits(self, cells: Partition, links: Arrays) -> bool:
        """Whether arrays from anyone's file are safe for the kernels, and make up a network of currents."""
        if not isinstance(cells, MeshCells) or not len(links.cell) == cells.size == cells.count * self.timeline.layers:
            return False
        sources, frames, count = cells.count * self.timeline.links, self.field.times.size, self.endings.source.size
        wanted: list[tuple[Any, tuple[int, ...]]] = [
            (np.float64, (frames,)),
            (np.float32, (frames, *cells.mesh.shape, 2)),
            (np.uint8, cells.mesh.shape),
            *((kind, (count,)) for kind in (np.int32, np.uint8, np.int32, np.float64, np.float32)),
            (np.float32, (sources, 4)),
        ]
        if not frames or [(each.dtype, each.shape) for each in self.arrays.values()] != wanted:
            return False
        times, endings = self.field.times, self.endings
        if not (np.isfinite(times).all() and (np.diff(times) > 0).all() and (np.diff(endings.source) >= 0).all()):
            return False
        bounded = (endings.source, sources - 1), (endings.cell, cells.count - 1), (endings.fate, Fate.LEFT_HIGH_J)
        in_bounds = all(0 <= each.min(initial=0) <= each.max(initial=0) <= most for each, most in bounded)
        return in_bounds and self._links_lead_to_next_date(links, cells.count)

    def _links_lead_to_next_date(self, links: Arrays, count: int) -> bool:
        firsts = links.source.searchsorted(np.arange(self.timeline.links + 1, dtype=np.int32) * count)
        for layer in range(self.timeline.links):
            if (links.target[firsts[layer] : firsts[layer + 1]] // count != (layer + 1) % self.timeline.layers).any():
                return False
        return bool(firsts[-1] == len(links.source))


def currents_among(arrays: Mapping[str, NDArray[Any]], recipe: Mapping[str, Any]) -> Currents | None:
    if recipe["method"] != "currents":
        return None
    timeline, motion = Timeline.model_validate(recipe["timeline"]), Motion.model_validate(recipe["motion"])
    period = timeline.last - timeline.first if timeline.kind == "cyclic" else None
    field = VelocityField(arrays["field_times"], arrays["field_velocities"], arrays["field_land"], period)
    endings = Endings(*(arrays[f"ending_{name}"] for name in Endings._fields))
    return Currents(timeline, motion, field, endings, arrays["reach"])
