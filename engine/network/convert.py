"""A network as SciPy, igraph and NetworkX have it. The last two are imported when they are asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.results import plain
from ulamquest.engine.network.arrays import FORMAT_VERSION, Arrays, offsets_of
from ulamquest.engine.network.counted import counts_in
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition


def graph_attributes(partition: Partition, recipe: dict[str, Any]) -> dict[str, Any]:
    described = plain(partition.to_dict())
    grid = {"grid": described} if isinstance(partition, Grid) else {}
    return {"format_version": FORMAT_VERSION, "partition": described, **grid, "recipe": recipe}


def _with_arrays(partition: Partition, recipe: dict[str, Any]) -> dict[str, Any]:
    flat = {name: array.ravel().tolist() for name, array in partition.arrays.items()}
    return graph_attributes(partition, recipe) | flat


def node_attributes(arrays: Arrays, dates: Sequence[Date], nodes: slice = slice(None)) -> dict[str, Any]:
    """A dated network's nodes are (date, cell)."""
    if not dates:
        return {"cell": arrays.cell[nodes], "visits": arrays.visits[nodes]}
    layer, cell = np.divmod(arrays.cell[nodes], len(arrays.cell) // len(dates))
    return {"cell": cell, "visits": arrays.visits[nodes], "date": np.array(dates, object)[layer]}


def to_scipy(arrays: Arrays, *, counts: bool) -> Any:
    nodes, links = len(arrays.cell), len(arrays.target)
    with use_budget("Convert a smaller network") as budget:
        budget.require(links * 28)
        values = counts_in(arrays) if counts else arrays.probability.copy()
        kind = np.int32 if links < 2**31 else np.int64  # SciPy's graph routines want 32 bits
        offsets = offsets_of(arrays).astype(kind)
        return scipy.sparse.csr_array((values, arrays.target.astype(kind), offsets), shape=(nodes, nodes))


def to_igraph(arrays: Arrays, partition: Partition, recipe: dict[str, Any], dates: Sequence[Date]) -> Any:
    import igraph

    with use_budget("Use `to_scipy`, which needs far less") as budget:
        budget.require(len(arrays.target) * 100)
        return igraph.Graph(
            len(arrays.cell),
            zip(arrays.source.data, arrays.target.data, strict=True),
            True,
            _with_arrays(partition, recipe),
            {name: values.tolist() for name, values in node_attributes(arrays, dates).items()},
            {"probability": arrays.probability.tolist()},
        )


def to_networkx(arrays: Arrays, partition: Partition, recipe: dict[str, Any], dates: Sequence[Date]) -> Any:
    import networkx

    with use_budget("Use `to_scipy`, which needs far less") as budget:
        budget.require(len(arrays.target) * 400)
        graph = networkx.DiGraph(**_with_arrays(partition, recipe))
        attributes = node_attributes(arrays, dates)
        rows = zip(*(values.tolist() for values in attributes.values()), strict=True)
        graph.add_nodes_from((u, dict(zip(attributes, row, strict=True))) for u, row in enumerate(rows))
        links = zip(arrays.source.data, arrays.target.data, arrays.probability.data, strict=True)
        graph.add_edges_from((u, v, {"probability": p, "resistance": 1 / p}) for u, v, p in links)
        return graph
