"""From a recipe to a network in memory."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from ulamquest.engine.builders.checkpoint import Checkpoint
from ulamquest.engine.builders.exact import build_exact, exact_graph
from ulamquest.engine.builders.forecast import Forecast
from ulamquest.engine.builders.hybrid import build_hybrid
from ulamquest.engine.builders.moves import require_room_for_moves
from ulamquest.engine.builders.noise import require_resolved
from ulamquest.engine.builders.recipe import Recipe, recipe_of
from ulamquest.engine.builders.rounds import build_in_rounds
from ulamquest.engine.builders.sampled import build_sampled
from ulamquest.engine.builders.shards import Work, shards_of
from ulamquest.engine.builders.trajectory import build_trajectory
from ulamquest.engine.builders.weighted import build_weighted
from ulamquest.engine.core import checks
from ulamquest.engine.core.results import issue
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.maps.registry import MapLike
from ulamquest.engine.network.base import Network, copy_network, with_system
from ulamquest.engine.network.names import checked_name
from ulamquest.engine.network.stencil_rows import require_room
from ulamquest.engine.runtime.compiling.precompile import precompiling_next
from ulamquest.engine.runtime.progress import Progress, report_progress
from ulamquest.engine.runtime.resources.budget import use_budget

BUILDERS = {"trajectory": build_trajectory, "exact": build_exact, "hybrid": build_hybrid, "sampled": build_sampled}


def _advice(recipe: Recipe) -> str:
    if recipe.kick:
        return "Use a smaller M, or a virtual network, which needs no building"
    return "Use a smaller M or fewer `steps`" if recipe.on_grid else "Use fewer cells or fewer `steps`"


def require_fit(recipe: Recipe, threads: int | None = None) -> None:
    """Refuse, before any work, a build that won't fit in memory, or whose cells are too coarse for its noise."""
    with use_budget(_advice(recipe)) as budget:
        require_resolved(recipe)
        if recipe.kick is None:
            require_room_for_moves(recipe, budget)
            return
        exact = exact_graph(recipe)
        # A counter for each move of each cell: eight bytes in the tally, and two in every thread.
        counting = 8 + 2 * min(threads or budget.limits.threads, len(shards_of(recipe.steps, 0))) if recipe.steps else 0
        require_room(recipe.kick, recipe.grid, budget, counting * exact.nodes * exact.degree)


def build_network(
    recipe: Recipe,
    name: str,
    threads: object,
    progress: object,
    scheduler: object,
    checkpoint: Checkpoint | None = None,
) -> Network:
    with use_budget(_advice(recipe)) as budget:
        count = budget.limits.threads if threads is None else checks.integer("threads", threads, 1)
        require_fit(recipe, count)
        _ = recipe.map.recipe_details  # a flow's step is chosen here, not again by each worker
        _ = recipe.map.ignores_seed  # and a user's step is tried for random numbers
        builder = build_weighted if recipe.map.noise and recipe.method == "sampled" else BUILDERS[recipe.method]
        if scheduler is None and recipe.method == "trajectory":
            scheduler = budget.limits.scheduler
        quest = ("stored searches", "stored quest") if count > 1 else ()
        with report_progress(progress, name) as callback, precompiling_next(*quest):
            work = Work(
                budget, count, Forecast(name, callback, "Fewer cells or `steps` take less"), scheduler, checkpoint
            )
            return with_system(copy_network(build_in_rounds(builder, recipe, work), name=name), recipe.map)


def build(
    map: MapLike,
    *,
    M: int | None = None,
    shape: Sequence[int] | None = None,
    clusters: int | None = None,
    centers: ArrayLike | None = None,
    cell_size: str | None = None,
    parameters: Mapping[str, float] | None = None,
    noise: NoiseLike | None = None,
    method: str | None = None,
    steps: int | float | None = None,
    seed: int | None = None,
    start: Sequence[float] | None = None,
    fold: bool | None = None,
    name: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool | Progress | None = None,
) -> Network:
    """Build a map's network in memory. `Store.build` does the same and keeps it.

    P[u, v] is the share of the moves out of cell u that end in cell v (Sec. III of the paper).

    Parameters
    ----------
    map
        A map, or the name of a built-in one.
    M
        Cells along each axis, before folding.
    shape
        In place of `M`: the cells along each axis in turn, such as (128, 64).
    clusters
        In place of `M`: so many cells, around k-means centres of the orbits. This suits many dimensions.
    centers
        In place of `M`: cells around these points. Cell n holds what is nearest to point n.
    cell_size
        In place of `M`, for your own map of longitude and latitude, in degrees: cells of about equal area, such as
        "50km" wide.
    parameters
        Those of a map that is given by its name, such as {"K": 7}.
    noise
        σ, in place of the map's own: one number, or one for each axis. A map's step gains σ·N(0, 1), and a flow becomes
        dx = f dt + σ dW.
    method
        How to find the probabilities: one of the map's `methods`, by default the first.
    steps
        How many moves to count. By default, orbits are made longer until they have mixed and find no more cells.
    seed
        The seed (0) of the points' spread, and of the noise.
    start
        The point around which the orbits start.
    fold
        Take mirror images as one cell, as the paper does. By default the whole phase space is kept.
    name
        The network's name; by default it is made of the map's name and these arguments.
    threads
        By default one a core. The network is the same for any number.
    scheduler
        The address of a Dask scheduler, whose workers then count the moves. The network is the same.
    progress
        True for a bar on standard error, or a function of (steps done, steps in all).

    Returns
    -------
    Network
        Its `warnings` say where not to trust it.

    Raises
    ------
    Unsupported
        If the map has no such method, or its orbits escape or collapse, or the cells are too coarse for its noise.
    LimitExceeded
        If the network won't fit in memory. That is said before any work.

    Examples
    --------
    >>> build("standard", parameters={"K": 7}, M=40, method="exact")
    <Network standard-K7-M40-exact: exact, 40 × 40 cells, 1,600 nodes>
    """
    choices = {"method": method, "steps": steps, "seed": seed, "start": start, "fold": fold}
    cells = {"clusters": clusters, "centers": centers, "cell_size": cell_size}
    recipe = recipe_of(map, M=M, shape=shape, parameters=parameters, noise=noise, **cells, **choices)
    network = build_network(recipe, recipe.name if name is None else checked_name(name), threads, progress, scheduler)
    issue(network.warnings)
    return network
