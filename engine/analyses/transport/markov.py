"""What the transport analyses share: a network as a chain, its places and parts, and their results' common fields."""

import copy
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from ulamquest.engine.analyses.base import Columns, NetworkAnswer, by_axis, reference
from ulamquest.engine.analyses.transport.lost_arrivals import LostMoves, with_lost_arrivals
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.core.results import Caveat, CellList, PointList
from ulamquest.engine.core.summary import fitting_unit
from ulamquest.engine.network.base import Network, has_currents, system_of, whole_graph_of
from ulamquest.engine.network.coverage import Coverage, cover_place, cover_regions
from ulamquest.engine.network.diagnostics import absorbing_warning, model_warnings
from ulamquest.engine.plots.scenes import Field, Scene
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import read_regions
from ulamquest.engine.transport.chain import Chain, chain_of, mask_of, restrict, thin
from ulamquest.engine.transport.components import Component, largest_component
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.passage import able_to_arrive
from ulamquest.engine.transport.system import LEAST_BOUND

Weights = Literal["natural", "uniform", "stationary"]

SMALL = {"network": {"map": "standard", "parameters": {"K": 7}, "M": 40}}  # for examples
CONDITIONED = Caveat(
    code="conditioned",
    detail="This part of the network loses probability, so the answer is that for the trajectories which stay in it.",
)


class TransportAnswer(NetworkAnswer):
    """An answer with a value for each cell.

    Attributes
    ----------
    error_bound
        Bounds the solver's error, not the grid's or the counts'; null where no bound is known.
    """

    link_time: float | None
    time_unit: str | None
    error_bound: float | None
    cells: CellList
    points: PointList | None = None
    truncated: bool = False

    _optional: ClassVar[tuple[str, ...]] = ("points",)

    def _table(self) -> Columns:
        columns = by_axis("cell", self.cells) | ({} if self.points is None else by_axis("point", self.points))
        for name in self._by_cell:
            if name != "cells" and (each := getattr(self, name)) is not None:
                columns[name] = np.where(each < 0, np.array(None), each) if each.dtype.kind == "i" else each
        return columns

    def _cut(self, most: int) -> dict[str, Any]:
        lists = {name: getattr(self, name) for name in (*self._by_cell, "points")}
        return {name: each[:most] for name, each in lists.items() if each is not None and len(each) > most}

    def _scene_of_steps(self, title: str, steps: Floats, meaning: str) -> Scene:
        """A field of mean steps. Where the network's times have a unit, it is shown in days or in one that fits."""
        steps = np.where(np.isfinite(steps), steps, np.nan)
        if self.link_time and not self.time_unit and self.network.method == "currents":
            return self._scene_of(title, steps * self.link_time, f"mean time {meaning}", time=1.0)
        if not (self.link_time and self.time_unit and (steps > 0).any()):
            return self._scene_of(title, steps, f"mean steps {meaning}", time=self.link_time)
        unit, seconds = fitting_unit(float(np.nanmedian(steps)) * self.link_time, longest="days")
        return self._scene_of(title, steps * self.link_time / seconds, f"mean time {meaning}, in {unit}", time=seconds)

    def _scene_of(
        self, title: str, values: Any, meaning: str, pooled: Literal["mean", "sum"] = "mean", time: float | None = None
    ) -> Scene:
        field = Field(self._network.partition.index_of(self.cells), values, meaning, pooled, time=time)
        return Scene(self._network, title, self._places, field)


class Start(NamedTuple):
    density: Floats
    error: float | None  # relative, of its entries
    by_volume: bool  # as opposed to where the system is found


def refuse_links_over_regions(network: Network, subject: str, instead: str) -> None:
    if has_currents(network):
        raise Unsupported(
            f"In currents a link is many cells long, so {subject} would miss what passes through a region on the way. "
            f"Use {instead}."
        )


class Markov:
    """A network as a chain.

    `chain` loses the share of each cell that `absorb` cuts off. The nodes that it holds whole are `absorbed`.
    `chain_to_goal` also has links for the tracks that are lost within the goal that `set_goal` was given.
    """

    def __init__(self, network: Network, absorb: object, sweeps: float, monitor: Monitor) -> None:
        if absorb is not None:
            refuse_links_over_regions(network, "`absorb` in this analysis", "`evolve` or `residence`")
        self.network, self.graph, self.monitor = network, whole_graph_of(network), monitor
        monitor.budget.require(100 * self.graph.nodes)
        monitor.expected = sweeps * self.graph.link_count
        self.cells = self.graph.partition.cell_at(self.graph.arrays.cell)
        regions = [] if absorb is None else read_regions("absorb", absorb, self.graph.partition)
        self.hole = cover_regions(network, self.graph, list(regions))
        self._hole_shares = self.hole.by_node()
        self.absorbed = self._hole_shares == 1
        self._closed_parts: dict[bytes, Ints | None] = {}  # by start. Draws have the same links, and so share them.
        self._lost_in_goal: Any = None
        self._use(chain_of(self.graph))

    def _use(self, chain: Chain) -> None:
        self._free_chain, self.chain = chain, thin(chain, self._hole_shares)
        self._link_lost_arrivals()
        self.caveats: list[Caveat] = []
        self._steady_states: dict[int, tuple[Floats, float | None]] = {}  # by the first node of a part

    def _link_lost_arrivals(self) -> None:
        self.chain_to_goal = self.chain
        if self._lost_in_goal is not None:
            self.chain_to_goal = thin(with_lost_arrivals(self._free_chain, self._lost_in_goal), self._hole_shares)

    @cached_property
    def _lost_moves(self) -> LostMoves | None:
        tracks, lag = self.network.tracks, self.network.metadata.lag
        if tracks and lag > 1 and self._free_chain.loss.any():
            return LostMoves(self.graph, tracks, lag, self.monitor.budget)
        return None

    def set_goal(self, goal: Floats) -> None:
        if self._lost_moves:
            self._lost_in_goal = self._lost_moves.shares_in(goal)
            self._link_lost_arrivals()

    def able_to_arrive(self, goal: Floats, barred: Flags) -> Flags:
        """In `chain_to_goal`. The search knows only the graph's links, so it also starts from those that were added."""
        if self._lost_in_goal is not None:
            has_link = (self._lost_in_goal.sum(axis=1) * self._free_chain.loss > 0) & ~barred
            goal = np.where(has_link & (goal == 0), 0.5, goal)
        return able_to_arrive(self.graph, self.chain_to_goal, goal, barred, self.monitor)

    def with_probabilities(self, probabilities: Floats) -> "Markov":
        """The same links with other probabilities, and warnings of its own."""
        twin = copy.copy(self)
        twin._use(chain_of(self.graph, probabilities))
        return twin

    def cover(self, field: str, place: object, snap: bool) -> tuple[Coverage, Place | Region]:
        return cover_place(self.network, self.graph, field, place, snap)

    def arriving_shares(self, goal: Coverage) -> Floats:
        """Of what enters each node and isn't absorbed, the share that is in the goal."""
        shares, hole = goal.by_node(), self._hole_shares
        both = (shares > 0) & (hole > 0) & (hole < 1)
        if both.any():
            beside_hole = np.maximum(goal.union(self.hole).by_node() - hole, 0.0)
            shares[both] = np.minimum(beside_hole[both] / (1 - hole[both]), 1.0)
        return shares

    def part(self, place: object, snap: bool) -> Component:
        around = None if place is None else self.cover("part", place, snap)[0].nodes
        if (found := self.part_around(around)) is None:
            where = "This network has no cycle" if around is None else "`part` lies on no cycle"
            raise InvalidRequest(
                f"{where}{' outside `absorb`' * bool(self.absorbed.any())}, so nothing stays there. Choose another "
                "`part` or less `absorb`, or use `evolve` or `first_passage`.",
                field="part",
            )
        return found

    def part_around(self, nodes: Ints | None, absorbing: bool = True) -> Component | None:
        chain = self.chain if absorbing else self._free_chain
        found = largest_component(chain, self.absorbed & absorbing, nodes, self.monitor.budget)
        if found and found.closed_elsewhere is not None:
            detail = (
                f"Another part of the network is never left once entered: that of the cell "
                f"{self.cells[found.closed_elsewhere].tolist()}. This answer leaves it out."
            )
            self.caveats.append(Caveat(code="several_parts", detail=detail))
        return found

    def start(self, region: Coverage, weights: Weights) -> Start:
        nodes = region.nodes
        found: tuple[Floats, float | None] | None = None
        if weights == "stationary":
            found = self._stationary_weights(nodes)
        elif weights == "natural" and len(nodes) > 1:
            found = self._natural_weights(nodes)
        values, error = found or (self.graph.partition.volumes(self.graph.index_at(nodes)), 0.0)
        density = np.zeros(self.graph.nodes)
        density[nodes] = values * region.shares / (values @ region.shares)
        return Start(density, error, weights == "uniform" or (found is None and len(nodes) > 1))

    def _stationary_weights(self, nodes: Ints) -> tuple[Floats, float | None]:
        part = self.part_around(nodes, absorbing=False)
        if part is None:
            detail = "The start lies on no cycle, so it has no stationary weight. Use the `weights` uniform."
            raise InvalidRequest(detail, field="weights")
        steady = steady_state(part.chain, self.monitor)
        return self.spread(part, steady.density, 0.0)[nodes], steady.error

    def _natural_weights(self, nodes: Ints) -> tuple[Floats, float | None] | None:
        """Where the system is when it is among these nodes; None if in the long run it is never there."""
        metadata, visits = self.network.metadata, self.graph.arrays.visits[nodes].astype(float)
        if metadata.method in ("measured", "trajectory") and visits.any():
            return visits, 0.0
        system = system_of(self.network)
        if system and system.kick and metadata.method in ("exact", "hybrid"):  # it keeps areas
            return (self._hybrid_visits(nodes), 0.0) if visits.any() else None
        if (start := nodes.tobytes()) not in self._closed_parts:
            self._closed_parts[start] = self._closed_part(nodes)
        if (part := self._closed_parts[start]) is not None:
            density, error = self._steady_state_of(part)
            if density[nodes].any():
                return density[nodes], error
        return (visits, 0.0) if metadata.method == "matrix" and visits.any() else None

    def _hybrid_visits(self, nodes: Ints) -> Floats:
        """The cells of the open sea keep no counts. Their density is flat, so they share the other steps evenly."""
        visits = self.graph.arrays.visits
        each = (self.network.metadata.steps - visits.sum()) / max(np.count_nonzero(visits == 0), 1)
        return np.where(visits[nodes] > 0, visits[nodes], max(each, 0.0))

    def _steady_state_of(self, part: Ints) -> tuple[Floats, float | None]:
        """The density on all nodes, and its error."""
        if (first := int(part[0])) not in self._steady_states:
            chain = restrict(self._free_chain, mask_of(self.chain.size, part), self.monitor.budget)
            steady, density = steady_state(chain, self.monitor), np.zeros(self.chain.size)
            density[part] = steady.density
            self._steady_states[first] = density, steady.error
        return self._steady_states[first]

    def _closed_part(self, nodes: Ints) -> Ints | None:
        """The nodes' largest part if it is never left, or else the network's only such part. One cell doesn't count."""
        nothing = np.zeros(self.chain.size, np.bool_)
        part = largest_component(self._free_chain, nothing, nodes, self.monitor.budget)
        if part and part.chain.loss.any() and part.closed_elsewhere is not None:
            part = largest_component(self._free_chain, nothing, np.array([part.closed_elsewhere]), self.monitor.budget)
            if part and part.closed_elsewhere is not None:
                return None
        return part.nodes if part and len(part.nodes) > 1 and not part.chain.loss.any() else None

    def spread(self, part: Component, values: Floats, elsewhere: float) -> Floats:
        everywhere = np.full(self.graph.nodes, elsewhere)
        everywhere[part.nodes] = values
        return everywhere

    def warnings(self, used: Ints) -> tuple[Caveat, ...]:
        """For an answer that rests on the nodes `used`."""
        own = {each.detail: each for each in self.caveats}.values()
        return (*own, *absorbing_warning(self.network), *model_warnings(self.network, used))

    def common(self, used: Ints, error: float | None, cells: Ints | slice = slice(None)) -> dict[str, Any]:
        """The fields of a `TransportAnswer` that rests on the nodes `used`."""
        return {
            "network": reference(self.network),
            "warnings": self.warnings(used),
            "link_time": self.network.link_time,
            "time_unit": self.network.time_unit,
            "error_bound": None if error is None else error + LEAST_BOUND,
            "cells": self.cells[cells],
        }
