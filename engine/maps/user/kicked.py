"""A user's own kicked map."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.maps.kicks.kicked_map import LARGEST_K, Kicked, PieceKick
from ulamquest.engine.maps.kicks.piecewise import MOST_PIECES, Pieces, evaluate, fit_pieces
from ulamquest.engine.maps.user.base import UsersMap
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import use_budget

_CHECKS = 20_000  # points between those that were fitted


class KickedMap(Kicked, UsersMap):
    """The map p' = p + kick(x), x' = x + p' on the unit torus, with exact areas, virtual networks and steering.

    Parameters
    ----------
    kick
        `kick(x, *parameters)` returns a number, for one x in [0, 1). It may have jumps, and may be any Python.
    parameters, name
        As for `Map`.
    odd
        True if kick(1 − x) = −kick(x). That is checked, and its networks may then be built with `fold`.

    Raises
    ------
    InvalidRequest
        When it is first used, if `kick` fails, is unbounded or noisy, or isn't `odd` as promised.

    Examples
    --------
    >>> steps = KickedMap(lambda x, K: K * x if x < 0.3 else K * (x - 1), parameters={"K": 1.5})
    >>> uq.virtual(steps, M=1001).nodes
    1002001
    """

    _role, _takes, _derived = "kick", ("x",), ("kick",)

    def __init__(
        self,
        kick: Callable[..., Any],
        *,
        parameters: Mapping[str, float] | None = None,
        name: str | None = None,
        odd: bool | None = False,
    ) -> None:
        super().__init__(kick, parameters, name)
        self.folds = checks.flag("odd", odd)

    @property
    def _settings(self) -> tuple[object, ...]:
        return "kicked", self.folds

    @property
    def _domain(self) -> str:
        return f"any x in [0, 1), as {self._signature(list(self._parameters))}"

    @cached_property
    def kick(self) -> PieceKick:
        with use_budget("Use a simpler `kick`") as budget:
            pieces = fit_pieces(self._value, budget)
        if pieces is None:
            self._refuse(
                f"isn't smooth to rounding on {MOST_PIECES:,} pieces. Compute it in doubles, with no random numbers "
                "and fewer jumps, or use `uq.Map`, which needs no exact areas."
            )
        self._check(pieces)
        return PieceKick(self._value, pieces, self.folds)

    def kicks_at(self, x: Floats) -> Floats:
        return np.array([self._value(each) for each in (x % 1 % 1).tolist()])

    def _value(self, x: float) -> float:
        value = self._call_function(x)
        real = isinstance(value, float) or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf")
        if real and abs(value) <= LARGEST_K:
            return float(value)
        self._refuse(
            f"must return one real number, at most {LARGEST_K:g} in size. At x = {x} it gives {checks.quote(value)}."
        )

    def _check(self, pieces: Pieces) -> None:
        x = (np.arange(_CHECKS) + 2**-0.5) / _CHECKS
        values = self.kicks_at(x)
        allowed = 1e-12 * (np.abs(values).max() + np.abs(evaluate(pieces, x, 1)))
        unseen = np.abs(evaluate(pieces, x) - values) > allowed
        if unseen.any():
            self._refuse(f"has a feature near x = {x[unseen][0]:.6g} that is too narrow to follow. Use `uq.Map`.")
        uneven = np.abs(evaluate(pieces, 1 - x) + values) > allowed
        if self.folds and uneven.any():
            where = x[uneven][0]
            self._refuse(f"isn't odd: kick(1 − x) is not −kick(x) at x = {where:.6g}. Leave `odd` out.")
