"""Choosing the cells for a system: they are made smaller until the answer is that of real orbits."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ulamquest.engine.analyses.transport import observer
from ulamquest.engine.analyses.transport.checked import CheckedAnswer, Level
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import CellNotInNetwork, InvalidRequest, LimitExceeded, NotConverged
from ulamquest.engine.core.summary import text_of
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.registry import resolve_map
from ulamquest.engine.network.base import Network
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.places import AnyRegion, read_place, read_regions
from ulamquest.engine.space.regions import AnyOf, Cell, Cells

A = TypeVar("A", bound=CheckedAnswer)

_FIRST_M = {1: 128, 2: 32, 3: 16}
_CLUSTERS = (250, 1000, 4000, 16_000)  # in more dimensions
_MOST_CELLS = 5_000_000
_COSTLY = 100_000  # nodes, beyond which finer cells are tried only if they may help
_FAR_OFF = 0.25  # relatively. One halving of the cells mends at most three quarters of an error.
_ATTRACTOR_VISITS = 1000  # for each cell. A default build makes more, to find a rim that weighs next to nothing.


def on_fitting_cells(
    subject: Network | DynamicalMap,
    answer_on: Callable[[Network], A],
    regions: Mapping[str, object],
    tolerance: float,
    progress: object,
    points: tuple[str, ...] = (),
) -> A:
    """The answer on a network; or for a system, on the first cells that are fine enough.

    `regions` are the arguments that must mean the same on any cells. Those named in `points` may also be a point.
    """
    if not 0 < tolerance < 1:
        checks.refuse("tolerance", "between 0 and 1, such as 0.05", tolerance)
    if not isinstance(subject, DynamicalMap):
        return answer_on(subject)
    system = resolve_map(subject)
    require_geometry(system, regions, points)
    token = observer.tolerance.set(tolerance)
    try:
        return _refine(system, answer_on, tolerance, progress)
    finally:
        observer.tolerance.reset(token)


def _refine(system: DynamicalMap, answer_on: Callable[[Network], A], tolerance: float, progress: object) -> A:
    levels: list[Level] = []
    best: A | None = None
    obstacle = "No finer cells are tried"
    with use_budget("Give a larger `tolerance`") as budget:
        ahead = _ever_finer_cells(system)
        while ahead:
            cells = ahead.pop(0)
            try:
                budget.poll()
                network = _build(system, cells, progress)
                result = answer_on(network)
            except (LimitExceeded, NotConverged, CellNotInNetwork) as error:
                if best is None:
                    raise
                obstacle = f"Finer cells fail ({error.detail})"
                break
            size = {"M": None, "clusters": None} | cells
            levels.append(Level(**size, nodes=network.nodes, answer=result._headlines()))
            best = replace(result, refinement=tuple(levels))
            if best._sticks():
                obstacle = next(each.detail for each in best.warnings if each.code == "model_differs").rstrip(".")
                break
            if best._has_no_limit() or _is_accurate(best, levels, tolerance):
                return best
            if network.nodes > _COSTLY and _is_out_of_reach(best, len(ahead)):
                obstacle = "It nears the real one too slowly for any cells within the limits"
                break
            if len(ahead) > 1 and _is_far_off(best, max(_FAR_OFF, 4 * tolerance)):
                del ahead[0]
    assert best is not None
    raise NotConverged(
        f"The answer is not within the `tolerance` of {tolerance:g}. {obstacle}. {_best_so_far(best)}",
        best={"refinement": [each.to_dict() for each in levels], "observed": best.to_dict()["observed"]},
    )


def _build(system: DynamicalMap, cells: dict[str, int], progress: object) -> Network:
    from ulamquest.engine.builders.methods import build_network
    from ulamquest.engine.builders.recipe import recipe_of

    recipe = recipe_of(system, **cells)
    if recipe.on_grid and recipe.method == "trajectory" and system.attractor_dimension:
        steps = max(_ATTRACTOR_VISITS * recipe.cell_count, system.fewest_steps)
        network = build_network(replace(recipe, steps=steps, steps_given=True), recipe.name, None, progress, None)
        if not any(each.code == "not_mixed" for each in network.warnings):
            return network
    return build_network(recipe, recipe.name, None, progress, None)


def _ever_finer_cells(system: DynamicalMap) -> list[dict[str, int]]:
    from ulamquest.engine.builders.noise import fewest_divisions
    from ulamquest.engine.builders.recipe import recipe_of

    if len(system.axes) not in _FIRST_M:
        return [{"clusters": count} for count in _CLUSTERS]
    M, found = _FIRST_M[len(system.axes)], []
    if system.noise:  # larger cells would diffuse more than the noise does
        resolving = max(M, *fewest_divisions(system))
        # Counted orbits need not resolve a weak noise, as long as real orbits bear the answer out.
        if resolving <= 4 * M or recipe_of(system, M=M).method != "trajectory":
            M = resolving
    while M < _MOST_CELLS and recipe_of(system, M=M).cell_count <= _MOST_CELLS:
        found.append({"M": M})
        M *= 2
    if not found:
        detail = f"This noise is so weak that it takes over {_MOST_CELLS:,} cells to resolve it."
        raise LimitExceeded(f"{detail} Build a network with the method `trajectory`.", limit=_MOST_CELLS, setting=None)
    return found


def _is_out_of_reach(result: CheckedAnswer, levels_left: int) -> bool:
    """Whether a number would end up a factor of 2 from the real one, if each level moved it as far as the last did."""
    if len(result.refinement) < 2:
        return False
    for name, value in result._headlines().items():
        before, (low, high) = result.refinement[-2].answer[name], result._observation_of(name)[1]
        if value and before and low and high:
            reach = max(value / before, before / value) ** levels_left
            if value * reach < low / 2 or value / reach > 2 * high:
                return True
    return False


def _is_far_off(result: CheckedAnswer, share: float) -> bool:
    observed = {name: result._observation_of(name)[0] for name in result._headlines()}
    return any(
        observed[name] and not _is_near(value, observed[name], share) for name, value in result._headlines().items()
    )


def _is_accurate(result: CheckedAnswer, levels: list[Level], tolerance: float) -> bool:
    """Two grids can agree and both be wrong. So a number with no sharp observation must hold still on three."""
    for name, value in levels[-1].answer.items():
        real, (low, high) = result._observation_of(name)
        before = [level.answer[name] for level in levels[-3:-1]]
        holds_still = len(before) == 2 and all(_is_near(each, value, tolerance) for each in before)
        if real is None or low is None or high is None:
            if not holds_still or any(each.code in ("model_differs", "noise_unresolved") for each in result.warnings):
                return False
            continue
        if value is None:
            return False
        standard_error = (high - low) / 4
        is_close = abs(value - real) + standard_error <= tolerance * real
        is_possible = low <= value <= high or _is_near(value, real, tolerance)
        if not (is_close or value == real or (is_possible and holds_still)):
            return False
    return True


def _is_near(value: float | None, target: float | None, tolerance: float) -> bool:
    if value is None or target is None:
        return value is target
    return abs(value - target) <= tolerance * abs(target)


def _best_so_far(result: CheckedAnswer) -> str:
    sentences = []
    for name in result.refinement[-1].answer:
        values = ", ".join(text_of(name, level.answer[name]) for level in result.refinement)
        real = result._observation_of(name)[0]
        sentences.append(f"`{name}` went {values}" + ("." if real is None else f", and is {real:.4g} on real orbits."))
    return " ".join(sentences)


def require_geometry(system: DynamicalMap, regions: Mapping[str, object], points: tuple[str, ...]) -> None:
    """A cell shrinks with the grid, and so does the cell that a point stands for."""
    bounds = Grid((1,) * len(system.axes), system.bounds, system.periodic, False, system.axes)
    for field, value in regions.items():
        if value is None:
            continue
        parts: list[Any] = (
            list(read_regions(field, value, bounds))
            if field in ("absorb", "avoid")
            else [read_place(field, value, bounds)]
        )
        while parts:
            part = parts.pop()
            if isinstance(part, AnyOf):
                parts += part.any
            elif isinstance(part, Cell | Cells) or not (isinstance(part, AnyRegion) or field in points):
                detail = (
                    f"Where the cells are chosen for a system, `{field}` must be a region such as a box or a circle."
                )
                raise InvalidRequest(f"{detail} A point or a cell would shrink with the cells.", field=field)
