"""Reads both components at common nodes, turned to east and north, with NaN on land."""

from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.components import Component
from ulamquest.engine.currents.reading.files import KIND
from ulamquest.engine.currents.reading.land import Flags, land_of_zeros, water_in
from ulamquest.engine.currents.reading.layout import lay_out
from ulamquest.engine.currents.reading.names import is_wind, points_east
from ulamquest.engine.currents.reading.record import Velocities
from ulamquest.engine.currents.reading.staggering import find_staggering
from ulamquest.engine.currents.reading.turning import grid_angle, in_radians
from ulamquest.engine.inputs.workspace import catching_damage
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

_VALUES_AT_ONCE = 1 << 22
_FRAMES_AT_ONCE = 64  # so that a file is still open when its second component is read


class Field:
    def __init__(self, u: Component, v: Component, grid: str | None, bounds: object, zeros: str | None) -> None:
        self.u, self.v, self._zeros = u, v, zeros
        self.staggering = find_staggering(u, v, grid)
        self.nodes = self.staggering.centres if self.staggering else u.nodes
        self.layout = lay_out(self.nodes, bounds)
        self.is_wind = is_wind(u.name, u.array)
        with catching_damage(u.first.label, KIND):
            self.mask_name, self._mask = self._find_mask()
            self.turned_by, self._angle = self._find_angle(grid)

    def _on_cells(self, variable: Any) -> Any:
        """A variable at the chosen level, as (rows, columns) of the file's cells; None if it lies elsewhere."""
        shape = self.staggering.shape if self.staggering else self.nodes.x.shape
        single = {name: 0 for name, size in variable.sizes.items() if size == 1}
        variable = variable.isel(single | self.u.first.level.position, missing_dims="ignore")
        if variable.ndim == 3 and self.u.first.level.position and self.u.first.times.dimension not in variable.dims:
            variable = variable[
                next(iter(self.u.first.level.position.values()))
            ]  # NEMO names the levels anew in each file
        if variable.dims == self.nodes.dimensions[::-1] or variable.dims == ("xi_rho", "eta_rho"):
            variable = variable.T
        return variable if variable.shape == shape else None

    def _cells(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        return (self.staggering.rows[rows], self.staggering.columns[columns]) if self.staggering else (rows, columns)

    def _find_mask(self) -> tuple[str | None, Flags | None]:
        if not self.is_wind:
            for name, variable in self.u.variables.items():
                on_cells = self._on_cells(variable)
                if on_cells is not None and (water := water_in(name, on_cells)) is not None:
                    return name, water.values
        return None, None

    def _find_angle(self, grid: str | None) -> tuple[str | None, Floats | None]:
        by_name = self.nodes.geographic and not points_east(self.u.name, self.u.array)
        along_grid = grid == "along-grid" or self.staggering or by_name
        if self.nodes.rectilinear or grid == "east-north" or not along_grid:
            return None, None
        angles = (self._on_cells(each) for name, each in self.u.variables.items() if name.lower() == "angle")
        if (declared := next(angles, None)) is not None:
            declared = in_radians(declared).values[np.ix_(*self._cells(self.layout.rows, self.layout.columns))]
        return "geometry" if declared is None else "angle", grid_angle(self.nodes, self.layout, declared)

    def read(self, frames: range) -> tuple[Velocities, Velocities]:
        rows, columns = self.layout.rows, self.layout.columns
        east, north = (np.empty((len(frames), len(rows), len(columns)), np.float32) for _ in range(2))
        land = ~self._water[np.ix_(*self._cells(rows, columns))]
        frame_size = len(rows) * int(np.ptp(columns) + 1)
        at_once = min(1 + _VALUES_AT_ONCE // frame_size, _FRAMES_AT_ONCE)
        for first in range(0, len(frames), at_once):
            part = slice(first, first + at_once)
            stored = self._stored(frames[part], rows, columns)
            u, v = self._at_centres(stored) if self.staggering else stored
            self._check_presumed_land(u, v)
            if self._angle is not None:
                cos, sin = np.cos(self._angle), np.sin(self._angle)
                u, v = u * cos - v * sin, u * sin + v * cos
            missing = land | np.isnan(u) | np.isnan(v)
            east[part], north[part] = np.where(missing, np.nan, u), np.where(missing, np.nan, v)
        return east, north

    @cached_property
    def presumed_land(self) -> Flags:
        """The nodes that count as land only since they hold zeros, where these might be still water too."""
        land = ~self._water[np.ix_(*self._cells(self.layout.rows, self.layout.columns))]
        return land & (self._zeros is None and self._mask is None and not self.staggering)

    def _check_presumed_land(self, u: Velocities, v: Velocities) -> None:
        """Files of the ocean often have zeros on land. In a tank or a formula, they are as often still water."""
        if not (land := self.presumed_land).any():
            return
        if not self.nodes.geographic or (np.abs(u[:, land]) + np.abs(v[:, land]) > 0).any():
            x, y = self.layout.x[land][0], self.layout.y[land][0]
            problem = f"{land.sum():,} nodes, such as ({x:.6g}, {y:.6g}), lie in patches with no flow."
            raise InvalidRequest(f"{problem} Say what they are: set `zeros` to land or to water.", field="zeros")

    def _stored(self, frames: range, rows: Ints, columns: Ints) -> list[Velocities]:
        """u and v at these nodes; on a staggered grid, each on its two faces."""
        if not self.staggering:
            return [self.u.read(frames, rows, columns), self.v.read(frames, rows, columns)]
        cell_rows, cell_columns = self._cells(rows, columns)
        u = self.u.read(frames, cell_rows, np.concatenate([each[columns] for each in self.staggering.u_faces]))
        v = self.v.read(frames, np.concatenate([each[rows] for each in self.staggering.v_faces]), cell_columns)
        return [*np.split(u, 2, axis=2), *np.split(v, 2, axis=1)]

    def _at_centres(self, faces: list[Velocities]) -> list[Any]:
        west, east, south, north = faces
        cell_rows, cell_columns = self._cells(self.layout.rows, self.layout.columns)
        around = np.pad(self._water, 1, "edge")

        def through(face: Velocities, up: int, right: int) -> Any:
            """Nothing flows through a face with land behind it, whatever the file holds there."""
            return np.where(around[np.ix_(cell_rows + 1 + up, cell_columns + 1 + right)], np.nan_to_num(face), 0)

        u = (through(west, 0, -1) + through(east, 0, 1)) / 2
        v = (through(south, -1, 0) + through(north, 1, 0)) / 2
        return [np.where(np.isnan(faces).all(axis=0), np.nan, u), v]

    @cached_property
    def _water(self) -> Flags:
        """For each of the file's cells. The first, middle and last frames show where nothing moves."""
        water = np.ones(self.staggering.shape if self.staggering else self.nodes.x.shape, bool)
        if self.is_wind:
            return water
        rows, columns = (np.arange(size) for size in self.nodes.x.shape)
        cells, count = np.ix_(*self._cells(rows, columns)), len(self.u.times)
        moving, present = np.zeros((2, *self.nodes.x.shape), bool)
        for frame in {0, count // 2, count - 1}:
            for values in self._stored(range(frame, frame + 1), rows, columns):
                moving |= np.abs(values[0]) > 0
                present |= ~np.isnan(values[0])
        if self._mask is not None:
            # A mask's name doesn't always tell which of its values is water.
            is_reversed = moving.any() and not (moving & self._mask[cells]).any()
            return ~self._mask if is_reversed else self._mask
        if moving.any() and self._zeros != "water":
            water[cells] = ~land_of_zeros(present & ~moving, self.staggering is not None)
        return water
