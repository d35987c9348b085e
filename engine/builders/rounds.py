"""A build that finds itself too short or too coarse is made again, where the caller left that choice to it.

Each round starts afresh, since it is longer orbits that get through barriers, not more of them. So the network is the
very one that the last round's `steps` and `substeps` give when they are asked for.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ulamquest.engine.builders.integration import substeps_needed
from ulamquest.engine.builders.moves import require_room_for_moves
from ulamquest.engine.builders.recipe import MOST_STEPS, Recipe
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.maps.integration.flow import MOST_SUBSTEPS, FlowMap
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.runtime.progress import Progress

GROWTH = 4  # of the steps, from one round to the next
MOST_GROWTH = 256  # of a round's work over the first one's
MOST_WORK = 2 * 10**10  # steps, or Runge–Kutta steps. A build that starts near or above it may still grow once.
_SETTLED = 1.01  # a round's cells over those of the one before
_TOO_SHORT = {"not_mixed", "still_finding_cells"}


class Round(NamedTuple):
    steps: int = 1  # this and the next in multiples of the first round's
    substeps: int = 1
    cells_before: int = 0  # that the last shorter round found


def build_in_rounds(builder: Callable[[Recipe, Work], Network], recipe: Recipe, work: Work) -> Network:
    if recipe.method == "trajectory":
        recipe = replace(recipe, map=recipe.map.for_counting())
    current, steps_made = _resume_round(recipe, work), 0
    while True:
        grown = _grown(recipe, current)
        if grown.kick is None:  # a kicked map's counters don't grow with the steps
            require_room_for_moves(grown, work.budget)
        if work.checkpoint:
            work.checkpoint.begin(current, first=current == Round())
        network = builder(grown, replace(work, progress=_after(steps_made, work.progress)))
        following = _next_round(recipe, current, network)
        if following == current:
            return network
        del network  # the next one needs its room
        current, steps_made = following, steps_made + grown.steps


def _grown(recipe: Recipe, round: Round) -> Recipe:
    return replace(recipe, steps=recipe.steps * round.steps, map=recipe.map.refined(round.substeps))


def _next_round(recipe: Recipe, current: Round, network: Network) -> Round:
    """The round to make next, or the same if there is none. A coarse step is mended first, as it moves the orbits."""
    codes = {each.code for each in network.warnings}
    flow = recipe.map.refined(current.substeps)
    if "coarse_integration" in codes and isinstance(flow, FlowMap):
        needed = substeps_needed(flow, network.partition, graph_of(network).arrays.cell)
        finer = current
        while flow.substeps_taken * finer.substeps < needed * current.substeps:
            doubled = finer._replace(substeps=2 * finer.substeps)
            if not _is_allowed(recipe, doubled):
                break
            finer = doubled
        if finer != current:
            return finer
    longer = Round(GROWTH * current.steps, current.substeps, network.nodes)
    # The signs fade while rarely visited cells are still missing, so the last two rounds must agree as well.
    still_growing = current.cells_before > 0 and network.nodes > _SETTLED * current.cells_before
    if (codes & _TOO_SHORT or still_growing) and _is_allowed(recipe, longer):
        return longer
    return current


def _is_allowed(recipe: Recipe, round: Round) -> bool:
    """Whether a round is within the bounds, and changes nothing that the caller gave."""
    flow = recipe.map if isinstance(recipe.map, FlowMap) else None
    substeps = flow.substeps_taken if flow else 1
    if round.steps > 1 and (recipe.steps_given or recipe.steps * round.steps > MOST_STEPS):
        return False
    if round.substeps > 1 and (flow is None or flow.substeps or substeps * round.substeps > MOST_SUBSTEPS):
        return False
    growth = round.steps * round.substeps
    return growth <= GROWTH or (growth <= MOST_GROWTH and growth * recipe.steps * substeps <= MOST_WORK)


def _resume_round(recipe: Recipe, work: Work) -> Round:
    """A request that gives the default `steps` explicitly has the same checkpoint, but not the later rounds."""
    saved = work.checkpoint.saved_round() if work.checkpoint else None
    if saved and _is_allowed(recipe, Round(*saved)):
        return Round(*saved)
    return Round()


def _after(earlier: int, progress: Progress) -> Progress:
    return lambda done, total: progress(earlier + done, earlier + total)
