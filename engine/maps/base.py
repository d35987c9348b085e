"""What a map is."""

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any

from ulamquest.engine import checks
from ulamquest.engine.errors import InvalidRequest, Unsupported
from ulamquest.engine.grid import Grid, Points


class DynamicalMap(ABC):
    """A map of a box onto itself. Built-in ones are frozen dataclasses whose fields are the parameters."""

    name: str
    formula: str
    axes: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    methods: tuple[str, ...]  # the first is the default
    start: tuple[float, ...] | None = None
    folds: bool = False  # whether it commutes with the reflection through the centre of its bounds

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            object.__setattr__(self, name, checks.number(name, value))

    @property
    def parameters(self) -> dict[str, float]:
        instance: Any = self
        return {field.name: getattr(self, field.name) for field in fields(instance)}

    @abstractmethod
    def advance(self, points: Points) -> Points:
        """The images of an (n, dimensions) array of points."""

    def grid(self, M: object, fold: object = None) -> Grid:
        folded = checks.flag("fold", fold, self.folds)
        if folded and not self.folds:
            raise Unsupported(f"The map {self.name} has no fold. Leave `fold` out.", field="fold")
        count = checks.integer("M", M, 2)
        if self.folds and count % 2:
            raise InvalidRequest(
                f"`M` must be even, so that the map's symmetry takes cells to cells: use {count + 1}, not {count}.",
                field="M",
            )
        return Grid((count,) * len(self.axes), self.bounds, self.periodic, folded, self.axes)
