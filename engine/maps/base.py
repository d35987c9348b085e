"""What a map is."""

import copy
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.core.results import Caveat, issue
from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.maps.noise import NoisyStep
from ulamquest.engine.runtime.compiling.jit import Flags
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points
from ulamquest.engine.space.places import read_point

SPREAD = 1e-9  # the distance between neighbouring orbits at their start, as a share of the bounds
CHAOS_TEST_STEPS = 3000  # the steps for which the test for chaos follows an orbit
_STEPS_PER_POLL = 1024


class DynamicalMap(NoisyStep):
    """A map of a box onto itself, perhaps with noise."""

    name: str
    formula: str
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    methods: tuple[str, ...]  # the first is the default
    start: tuple[float, ...] | None = None
    folds: bool = False  # whether it commutes with the reflection through the centre of its bounds
    hyperbolic: bool = False  # whether it is known to be chaotic everywhere
    positive: tuple[str, ...] = ()  # the parameters that must be above 0
    attractor_dimension: float | None = None  # roughly, where orbits fill less than the box; it sizes builds
    attractor_visits = 25_000  # for each cell, in a default build: an attractor has a rarely visited rim
    late_cells = 1e-3  # the share of the cells that the last shard of a finished build may add
    fewest_steps = 10**7  # of a build from orbits, by default
    losses = "gave NaN or infinity"  # how a warning describes the points that have no image

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @property
    def source(self) -> str | None:
        """A hash of a user's code. A built-in map is known by its name, and has none."""
        return None

    @property
    def kick(self) -> Kick | None:
        """A kicked map's kick. With it come exact areas, virtual networks, the fast counter, and steering."""
        return None

    @property
    def link_time(self) -> float | None:
        """The time that one step stands for: a flow's τ."""
        return None

    @property
    def recipe_details(self) -> dict[str, Any]:
        """What a recipe records of it, besides its name and parameters."""
        return {}

    @property
    def caveats(self) -> list[Caveat]:
        """Warnings for whoever calls the map directly. A build makes its own checks, against the size of its cells."""
        return []

    @property
    def spans(self) -> Points:
        return np.asarray(np.ptp(self.bounds, axis=1))

    @property
    def chaos_test_steps(self) -> int:
        """The steps within which neighbouring orbits must diverge to count as chaotic."""
        return CHAOS_TEST_STEPS

    @property
    def mixes_slowly(self) -> bool:
        """Whether it is known to hold orbits behind barriers, for up to millions of steps."""
        return False

    @property
    def mixing_steps(self) -> int:
        """The fewest `steps` that it is known to need. With fewer, all orbits may miss a way through a barrier."""
        return 0

    @property
    def unvisited(self) -> str:
        """A description, for messages, of the cells that its chaotic orbits never visit. Empty if that is unknown."""
        return ""

    @property
    def orbit_count(self) -> int:
        """How many orbits to follow at once. Fewer orbits are longer, but array operations are faster on many."""
        return 1024

    def with_parameters(self, parameters: object) -> Self:
        """A copy, with some parameters changed."""
        return cast(Self, replace(cast(Any, self), **self._checked_changes(parameters)))

    def perturb(self, changes: Mapping[str, float]) -> Self:
        """A copy for one step of steering. The new parameters aren't checked, and the bounds don't follow them."""
        copied = copy.copy(self)
        vars(copied).update(changes)
        return copied

    def refined(self, factor: int) -> Self:
        """A flow with so many times the Runge–Kutta steps; any other map as it is."""
        return self

    def for_counting(self) -> Self:
        """The map whose orbits a build counts. They need only find the right cells, so a flow may take longer steps."""
        return self

    def _checked_changes(self, parameters: object) -> dict[str, float]:
        if parameters is None:
            return {}
        if not isinstance(parameters, Mapping):
            checks.refuse("parameters", 'names with numbers, such as {"K": 7}', parameters)
        for name in parameters:
            if name not in self.parameters:
                known = ", ".join(self.parameters) or "none"
                raise InvalidRequest(
                    f"The map {self.name} has no parameter {checks.quote(name)}. It takes: {known}.", field="parameters"
                )
        return {name: checks.number(name, value) for name, value in parameters.items() if value is not None}

    def around(self, start: Any, count: int, generator: np.random.Generator) -> Points:
        """Random points close to `start`, for orbits to start from. Points of one orbit would repeat its moves."""
        return np.asarray(start + SPREAD * self.spans * generator.uniform(-1, 1, (count, len(self.axes))))

    def holds(self, points: Points) -> Flags:
        low, high = np.array(self.bounds).T
        return np.asarray(((points >= low) & (points <= high)).all(axis=-1))

    def wrap(self, points: Points) -> Points:
        """Bring the periodic axes into bounds, in place, and return the array."""
        for column, (low, high), wraps in zip(points.T, self.bounds, self.periodic, strict=True):
            if wraps:
                column -= np.floor((column - low) / (high - low)) * (high - low)
        return points

    def gaps(self, points: Points, others: Points) -> Points:
        """`points` − `others`, the short way round."""
        gaps = points - others
        if any(self.periodic):
            gaps = gaps - np.rint(gaps / self.spans) * np.where(self.periodic, self.spans, 0.0)
        return gaps

    def cells_visited(self, grid: Grid) -> int:
        """About how many cells its orbits reach."""
        side = grid.side or grid.size ** (1 / grid.dimensions)
        return grid.size if self.attractor_dimension is None else round(side**self.attractor_dimension)

    def __call__(self, points: ArrayLike) -> Points:
        """One step of the map.

        Parameters
        ----------
        points
            (n, dimensions), or a single point.

        Returns
        -------
        ndarray
            Their images, in the same shape. They may be out of bounds, and are NaN where there is none.

        Raises
        ------
        InvalidRequest
            If the points have another shape.

        Examples
        --------
        >>> uq.HenonMap()([[0, 0], [1, 0]]).round(9).tolist()
        [[1.0, 0.0], [-0.4, 0.3]]
        """
        try:
            given = np.asarray(points)
        except ValueError:
            given = np.asarray(None)
        if given.dtype.kind not in "iuf" or given.ndim > 2 or given.shape[-1:] != (len(self.axes),):
            checks.refuse("points", f"an array of shape (n, {len(self.axes)}), or a single point", points)
        rows = np.array(given, dtype=float, ndmin=2, order="C")
        issue(self.caveats)
        with np.errstate(all="ignore"):
            return (self.images(rows) if len(rows) else rows).reshape(given.shape)

    def orbit(self, start: ArrayLike, steps: int, *, seed: int | None = None) -> Points:
        """The orbit of one point.

        Parameters
        ----------
        start
            A point.
        steps
            How many steps to make.
        seed
            That of a random system's draws. Without it, each call gives another orbit.

        Returns
        -------
        ndarray
            (steps + 1, dimensions), from `start`. Once an orbit has blown up, it stays NaN or infinite.

        Raises
        ------
        LimitExceeded
            If it won't fit in memory.

        Examples
        --------
        >>> uq.LogisticMap().orbit([0.25], 2).tolist()
        [[0.25], [0.75], [0.75]]
        """
        point, count = read_point("start", start, self.axes), checks.integer("steps", steps)
        generator = None if seed is None else np.random.default_rng(checks.integer("seed", seed))
        issue(self.caveats)
        with use_budget("Ask for fewer `steps`") as budget, np.errstate(all="ignore"):
            orbit = budget.array((count + 1, len(point)), np.float64)
            orbit[0] = point
            for done in range(0, count, _STEPS_PER_POLL):
                budget.poll()
                more = min(_STEPS_PER_POLL, count - done)
                orbit[done : done + more + 1] = self.trail(orbit[done : done + 1], more, generator)[:, 0]
        return orbit

    def images(self, points: Points, generator: np.random.Generator | None = None) -> Points:
        """One step of the real system, with its noise, which it draws from `generator`.

        The map never sees NaN or infinity, which it might turn back into a number.
        """
        if np.isfinite(points).all():
            return self._step(points, generator)
        images = points.copy()
        finite = np.isfinite(points).all(axis=1)
        if finite.any():
            images[finite] = self._step(points[finite], generator)
        return images

    def trail(self, points: Points, steps: int, generator: np.random.Generator | None = None) -> Points:
        """(steps + 1, n, dimensions): the orbits of the points."""
        trail = np.empty((steps + 1, *points.shape))
        trail[0] = points
        for step in range(steps):
            trail[step + 1] = self.images(trail[step], generator)
        return trail

    def grid(self, M: object, fold: object = None, shape: object = None) -> Grid:
        folded = checks.flag("fold", fold)
        if folded and not self.folds:
            raise Unsupported(f"The map {self.name} has no fold. Leave `fold` out.", field="fold")
        option, sides = ("M", [M] * len(self.axes)) if shape is None else ("shape", self._sides(M, shape))
        divisions = tuple(checks.integer(option, side, 2) for side in sides)
        if folded and (odd := next((count for count in divisions if count % 2), None)):
            raise InvalidRequest(
                f"`{option}` must be even, so that the fold takes cells to cells: use {odd + 1}, not {odd}, "
                "or leave `fold` out.",
                field=option,
            )
        return Grid(divisions, self.bounds, self.periodic, folded, self.axes)

    def _sides(self, M: object, shape: object) -> Sequence[object]:
        if M is not None:
            raise InvalidRequest("Give either `M`, the cells along every axis, or `shape`, not both.", field="shape")
        wanted = f"the number of cells along each axis: [{', '.join(self.axes)}]"
        if len(sides := checks.items("shape", shape, wanted)) != len(self.axes):
            checks.refuse("shape", wanted, shape)
        return sides


@dataclass(frozen=True)
class BuiltInMap(DynamicalMap):
    """Its parameters are the fields that its subclasses add."""

    noise: tuple[float, ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "noise", self._checked_noise(self.noise))
        for name, value in self.parameters.items():
            object.__setattr__(self, name, checks.number(name, value))
            if name in self.positive and value <= 0:
                checks.refuse(name, "above 0", value)

    @property
    def parameters(self) -> dict[str, float]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "noise"}
