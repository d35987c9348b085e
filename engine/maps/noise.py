"""The random part of a map: its Gaussian noise, and how a step adds that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.partition import Points

_MOST_INCREMENTS = 1 << 20  # of noise, in memory at a time

NoiseLike = float | Sequence[float]


class NoisyStep(ABC):
    """The base of `DynamicalMap`, which says what the abstract methods do."""

    axes: tuple[str, ...]
    noise: tuple[float, ...] = ()  # σ for each axis; empty if there is none

    @abstractmethod
    def advance(self, points: Points) -> Points:
        """The images of an (n, dimensions) array of points, without its `noise`."""

    @abstractmethod
    def wrap(self, points: Points) -> Points: ...

    @abstractmethod
    def with_parameters(self, parameters: object) -> Self: ...

    @abstractmethod
    def perturb(self, changes: Mapping[str, float]) -> Self: ...

    @property
    def is_random(self) -> bool:
        """Whether it has noise, or a step that draws random numbers."""
        return bool(self.noise)

    @property
    def added_noise(self) -> tuple[float, ...]:
        """Its `noise`, unless that follows from its parameters."""
        return self.noise

    @property
    def ignores_seed(self) -> bool:
        """Whether its step draws from a generator that no seed reaches."""
        return False

    @property
    def is_confined(self) -> bool:
        """Whether a potential is known to keep orbits from the bounds, so that no move is lost there."""
        return False

    @property
    def noise_shares(self) -> Floats:
        """The variance of each increment of noise within a step, for σ = 1. A map has one, at the end."""
        return np.ones(1)

    @property
    def noise_spread(self) -> Points:
        """For each axis, how far its noise spreads the images of a point."""
        return np.array(self.noise)

    def with_noise(self, noise: NoiseLike) -> Self:
        """A copy with Gaussian noise, in place of any that it has.

        Parameters
        ----------
        noise
            σ: one number, or one for each axis. A map's step gains σ·N(0, 1), and a flow becomes dx = f dt + σ dW.

        Returns
        -------
        DynamicalMap
            A system of the same kind.

        Raises
        ------
        InvalidRequest
            If σ is negative, or there isn't one for each axis.

        Examples
        --------
        >>> uq.HenonMap().with_noise(0.01).noise
        (0.01, 0.01)
        """
        copied = self.with_parameters(None)
        vars(copied)["noise"] = self._checked_noise(noise)
        return copied

    def _checked_noise(self, noise: object) -> tuple[float, ...]:
        if noise is None or (isinstance(noise, tuple) and not noise):
            return ()
        wanted = f"a number that isn't negative, or one for each of the axes {', '.join(self.axes)}"
        given = [noise] if np.isscalar(noise) else checks.items("noise", noise, wanted)
        sizes = tuple(checks.number("noise", each) for each in given)
        if len(sizes) not in (1, len(self.axes)) or min(sizes) < 0:
            checks.refuse("noise", wanted, noise)
        return sizes * (len(self.axes) // len(sizes)) if any(sizes) else ()

    def perturb_noise(self, noise: Points) -> Self:
        """A copy for a build that adds only part of the noise. Nothing else follows the change."""
        copied = self.perturb({})
        vars(copied)["noise"] = tuple(noise.tolist())
        return copied

    def advance_with(self, points: Points, increments: Floats) -> Points:
        """`advance`, with these increments of noise: [one of the `noise_shares`, axis, point]."""
        return self.wrap(self.advance(points) + increments[0].T)

    def noisy_advance(self, points: Points, generator: np.random.Generator, totals: Points | None = None) -> Points:
        """`advance`, with its noise. `totals` fixes the sum of each point's increments, in standard deviations."""
        shares, images = self.noise_shares, np.empty(points.shape)
        sizes = np.sqrt(shares)[:, None, None] * np.array(self.noise)[:, None]
        batch = max(_MOST_INCREMENTS // sizes.size, 1)
        for first in range(0, len(points), batch):
            part = slice(first, first + batch)
            normals = generator.standard_normal((len(shares), *points[part].T.shape))
            if totals is not None:  # a Brownian bridge
                along = np.sqrt(shares / shares.sum())[:, None, None]
                normals += along * (totals[part].T - (along * normals).sum(axis=0))
            images[part] = self.advance_with(points[part], normals * sizes)
        return images

    def _step(self, points: Points, generator: np.random.Generator | None) -> Points:
        return self.noisy_advance(points, np.random.default_rng(generator)) if self.noise else self.advance(points)
