"""One component of the velocity, through all the files that hold it."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.core.dates import write_date
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import KIND, Source
from ulamquest.engine.currents.reading.levels import Level, find_level
from ulamquest.engine.currents.reading.names import is_wind
from ulamquest.engine.currents.reading.nodes import Nodes, find_nodes, not_understood
from ulamquest.engine.currents.reading.record import Velocities
from ulamquest.engine.currents.reading.times import Clock, Times, find_times
from ulamquest.engine.currents.reading.units import metres_a_second_in, units_of
from ulamquest.engine.inputs.cf import find_invalid
from ulamquest.engine.inputs.workspace import catching_damage
from ulamquest.engine.runtime.compiling.jit import Ints

_FILL_VALUES = np.array([-999, -999.9, -9999, 9999, -32767, -32768, -99999], np.float32)  # often left undeclared
_FEWEST_CODES = 4  # in a frame: fewer equal values may be chance


@dataclass(frozen=True, eq=False)
class Piece:
    """The component in one file, at the chosen level."""

    label: str
    variable: Any
    dimensions: tuple[str, str]
    times: Times
    level: Level
    units: str

    def read(self, frames: list[int], rows: Ints, columns: Ints) -> Velocities:
        """In m/s, if there are units. The frames follow each other. Libraries are quick only at reading whole boxes."""
        time, (row, column) = self.times.dimension, self.dimensions
        box = {row: slice(rows.min(), rows.max() + 1), column: slice(columns.min(), columns.max() + 1)}
        if time:
            box[time] = slice(frames[0], frames[-1] + 1)
        with catching_damage(self.label, KIND):
            part = self.variable.isel(box).compute().transpose(..., row, column).values
        part = part.reshape(len(frames), *part.shape[-2:])
        part = part.take(rows - rows.min(), 1).take(columns - columns.min(), 2)
        values: Velocities = part.astype(np.float32)
        # A real speed may be invalid too, as some archives give the range of their first day as the valid one.
        # So only a code is taken for missing: one value, which most of the invalid ones have.
        codes, counts = np.unique(values[np.logical_or(*find_invalid(self.variable, part))], return_counts=True)
        for code in codes[(counts >= _FEWEST_CODES * len(frames)) & (2 * counts > counts.sum())]:
            values[values == code] = np.nan
        scale = metres_a_second_in(self.units) or 1.0
        fills = _FILL_VALUES[np.abs(_FILL_VALUES) * scale > 9]  # −999 mm/s is a real speed
        values[np.isin(values, fills) | (np.abs(values) > 1e15)] = np.nan
        values *= scale
        return values


class Frame(NamedTuple):
    piece: Piece
    position: int


class Component:
    def __init__(self, name: str, sources: list[Source], shared: dict[str, Any], **options: Any) -> None:
        """`shared` has the variables of files without velocities, which may describe the grid."""
        holders = [each for each in sources if name in each.dataset.variables]
        self.name = name
        self.array = holders[0].dataset[name]
        self.variables = shared | holders[0].variables
        self.first, self.nodes = _find_piece(name, holders[0], shared, **options)
        self.clock = self.first.times.clock or Clock(None, False)
        pieces = [self.first]
        for source in holders[1:]:
            pieces.append(self._checked(*_find_piece(name, source, shared, **options)))
        copies: dict[float, list[Frame]] = {}
        for piece in pieces:
            for position, time in enumerate(piece.times.values):
                copies.setdefault(time, []).append(Frame(piece, position))
        self.times = np.array(sorted(copies))
        self._copies = [copies[time] for time in self.times]

    def _checked(self, piece: Piece, nodes: Nodes) -> Piece:
        agreement = {
            "grid": nodes.same_as(self.nodes),
            "level": piece.level.report == self.first.level.report,
            "calendar or kind of time": self.clock.agrees_with(piece.times.clock or Clock(None, False)),
            "units": bool(piece.units) == bool(self.first.units),
        }
        for what, agrees in agreement.items():
            if not agrees:
                problem = f"{self.first.label} and {piece.label} differ in the {what} of `{self.name}`."
                raise InvalidRequest(f"{problem} Give the files of one record.", field="data")
        return piece

    def read(self, frames: range, rows: Ints, columns: Ints) -> Velocities:
        firsts = [self._copies[each][0] for each in frames]
        runs = groupby(enumerate(firsts), lambda item: (item[1].piece, item[1].position - item[0]))
        values = np.concatenate(
            [piece.read([each.position for _, each in run], rows, columns) for (piece, _), run in runs]
        )
        for frame, kept in zip(frames, values, strict=True):
            first, *repeats = self._copies[frame]
            for piece, position in repeats:
                if not nearly_equal(kept, piece.read([position], rows, columns)[0]):
                    date = write_date(self.times[frame], self.clock.calendar)
                    when = f"at {date}" if piece.times.clock else "and no time"
                    problem = f"{first.piece.label} and {piece.label} have different values of `{self.name}` {when}."
                    raise InvalidRequest(f"{problem} Give each time once in `data`.", field="data")
        return values


def nearly_equal(one: Velocities, other: Velocities) -> bool:
    largest = np.abs(np.nan_to_num(one)).max()
    return np.allclose(one, other, rtol=0, atol=1e-4 * largest, equal_nan=True)


def _find_piece(
    name: str, source: Source, shared: dict[str, Any], units: str | None, grid: str | None, depth: float | None
) -> tuple[Piece, Nodes]:
    array, variables = source.dataset[name], shared | source.variables
    if array.dtype.kind not in "iuf":
        raise InvalidRequest(f"`{name}` of {source.label} holds no real numbers. Choose with `u` and `v`.", field="u")
    with catching_damage(source.label, KIND):
        times = find_times(source, array)
        nodes = _roms_faces(array, variables, times, grid) or find_nodes(array, variables, times.dimension, grid)
        others = [each for each in array.dims if each not in (times.dimension, *nodes.dimensions)]
        level = find_level(array, others, depth, is_wind(name, array))
    for each in others:
        if each not in level.position and array.sizes[each] != 1:
            problem = f"`{name}` has {array.sizes[each]} entries along `{each}`, which has no times and no levels."
            advice = f"Give it such coordinates, or choose one entry: dataset.isel({each}=0)."
            raise InvalidRequest(f"{problem} {advice}", field="data")
    units = units or units_of(array)
    if units and not metres_a_second_in(units):
        problem = f"`{name}` of {source.label} is in {units!r}, which is no known unit of speed."
        raise InvalidRequest(f"{problem} Set `units`, for example to m/s or cm/s.", field="units")
    variable = array.variable.isel(dict.fromkeys(others, 0) | level.position)
    return Piece(source.label, variable, nodes.dimensions, times, level, units), nodes


def _roms_faces(array: Any, variables: dict[str, Any], times: Times, grid: str | None) -> Nodes | None:
    """ROMS files often give positions for their rho points alone. Then those stand in, under the faces' dimensions."""
    rows, columns = (next((each for each in array.dims if str(each).startswith(n)), None) for n in ("eta_", "xi_"))
    rho = variables.get("x_rho" if grid == "cartesian" else "lon_rho", variables.get("x_rho"))
    if rho is None or not rows or not columns:
        return None
    nodes = find_nodes(rho, variables, times.dimension, grid)
    extra = np.subtract((array.sizes[rows], array.sizes[columns]), nodes.x.shape)
    if np.abs(extra).sum() > 1:
        raise not_understood(f"`{array.name}` doesn't fit the rho points. Cut all variables of the file alike", "data")
    return Nodes(nodes.x, nodes.y, (rows, columns), nodes.names, nodes.geographic, nodes.metres)
