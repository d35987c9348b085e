"""Numbered states with no geometry, as in a transition matrix that a user brings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.partition import MISSING, OUTSIDE, Partition, Points

MOST_STATES = 2**53  # a state's number is a coordinate, so it must be exact as a double


@dataclass(frozen=True)
class States(Partition):
    """The one coordinate is the state's number, so a point names a state, and a box a range of them."""

    size: int

    kind = "states"
    axes, periodic = ("state",), (False,)
    has_distances = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "domain", ((-0.5, self.size - 0.5),))

    def locate(self, points: Points) -> Ints:
        numbers = points[:, 0]
        is_state = (numbers >= 0) & (numbers < self.size) & (numbers == np.rint(numbers))
        return np.select([is_state, np.isfinite(numbers)], [numbers, OUTSIDE], MISSING).astype(np.int64)

    def centers(self, indices: Ints) -> Points:
        return np.asarray(indices, float)[..., None]

    def volumes(self, indices: Ints) -> Floats:
        return np.ones(len(indices))

    def sample(self, indices: Ints, generator: np.random.Generator) -> Points:
        return self.centers(indices)

    def distance(self, point: Points, others: Points) -> Floats:
        """States with near numbers are no nearer than any others."""
        return np.asarray((others != point)[..., 0], float)

    def _extent(self) -> str:
        return f"The states are the whole numbers from 0 to {self.size - 1}."

    @classmethod
    def from_dict(cls, values: dict[str, Any], _arrays: object) -> "States":
        return cls(int(values["size"]))
