"""What the transport analyses share: a network as a chain, its places and parts, and their results' common fields."""

from typing import Any, Literal

import numpy as np

from ulamquest.engine.analyses.base import Columns, NetworkAnswer, by_axis, reference
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat, CellList
from ulamquest.engine.network.base import Network, whole_graph_of
from ulamquest.engine.network.doubts import doubts
from ulamquest.engine.network.locate import Located, avoiding, locate
from ulamquest.engine.plots.scenes import Field, Scene, is_wide
from ulamquest.engine.runtime.jit import Floats, Ints
from ulamquest.engine.transport.chain import chain_of
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.parts import Part, part_of
from ulamquest.engine.transport.system import LEAST_BOUND
from ulamquest.engine.transport.watch import Watch

Weights = Literal["uniform", "stationary"]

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
    truncated: bool = False

    def _table(self) -> Columns:
        columns = {name: getattr(self, name) for name in self._by_cell if name != "cells"}
        return by_axis("cell", self.cells) | {
            name: np.where(each < 0, np.array(None), each) if each.dtype.kind == "i" else each
            for name, each in columns.items()
        }

    def _scene_of(self, title: str, values: Any, meaning: str, pooled: Literal["mean", "sum"] = "mean") -> Scene:
        field = Field(self._network.partition.index_of(self.cells), values, meaning, pooled, is_wide(values))
        return Scene(self._network, title, self._places, field)


class Markov:
    """A network as a chain. `open` is its graph without the cells of `absorb`."""

    def __init__(self, network: Network, absorb: object, sweeps: float, watch: Watch) -> None:
        self.network, self.graph, self.watch = network, whole_graph_of(network), watch
        watch.budget.require(100 * self.graph.nodes)
        watch.expected = sweeps * self.graph.link_count
        self.open, self.chain = avoiding(self.graph, absorb, "absorb")[0], chain_of(self.graph)
        self.cells = self.graph.partition.cell_at(self.graph.arrays.cell)
        self.absorbed, self.caveats = self.open.avoids(np.arange(self.graph.nodes)), list[Caveat]()

    def locate(self, field: str, place: object, snap: bool) -> Located:
        return locate(self.graph, field, place, snap)

    def part(self, place: object, snap: bool) -> Part:
        around = None if place is None else self.locate("part", place, snap).nodes
        if (found := self.part_around(around)) is None:
            where = "This network has no cycle" if around is None else "`part` lies on no cycle"
            raise InvalidRequest(
                f"{where}{' outside `absorb`' * bool(self.absorbed.any())}, so nothing stays there. Choose another "
                "`part` or less `absorb`, or use `evolve` or `first_passage`.",
                field="part",
            )
        return found

    def part_around(self, nodes: Ints | None, absorbing: bool = True) -> Part | None:
        found = part_of(self.chain, self.absorbed & absorbing, nodes, self.watch.budget)
        if found and found.closed_elsewhere is not None:
            detail = (
                f"Another part of the network is never left once entered: that of the cell "
                f"{self.cells[found.closed_elsewhere].tolist()}. This answer leaves it out; `part` picks it."
            )
            self.caveats.append(Caveat(code="several_parts", detail=detail))
        return found

    def start(self, nodes: Ints, weights: Weights) -> tuple[Floats, float | None]:
        """A density on the nodes, and the relative error of its entries."""
        density, error = np.zeros(self.graph.nodes), None
        if weights == "uniform":
            density[nodes], error = self.graph.partition.volumes(self.graph.index_at(nodes)), 0.0
        elif part := self.part_around(nodes, absorbing=False):
            steady, inside = steady_state(part.chain, self.watch), np.isin(part.nodes, nodes)
            density[part.nodes[inside]], error = steady.density[inside], steady.error
        else:
            detail = "`a` lies on no cycle, so it has no stationary weight. Use the `weights` uniform."
            raise InvalidRequest(detail, field="weights")
        return density / density.sum(), error

    def spread(self, part: Part, values: Floats, elsewhere: float) -> Floats:
        everywhere = np.full(self.graph.nodes, elsewhere)
        everywhere[part.nodes] = values
        return everywhere

    def common(self, used: Ints, error: float | None, cells: Ints | slice = slice(None)) -> dict[str, Any]:
        """The fields of a `TransportAnswer` that rests on the nodes `used`."""
        return {
            "network": reference(self.network),
            "warnings": (*self.caveats, *doubts(self.network, used)),
            "link_time": self.network.link_time,
            "time_unit": self.network.time_unit,
            "error_bound": None if error is None else error + LEAST_BOUND,
            "cells": self.cells[cells],
        }
