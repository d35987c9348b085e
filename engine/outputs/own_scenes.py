"""What there is to see of things that are no analysis's result: a network, values on its nodes, a single path."""

from typing import Any

import numpy as np

from ulamquest.engine.analyses.paths.path_result import Path
from ulamquest.engine.core import checks
from ulamquest.engine.network.base import Network, whole_graph_of
from ulamquest.engine.plots.dates import period_text
from ulamquest.engine.plots.labels import as_text
from ulamquest.engine.plots.scenes import MOST_CLASSES, Field, Scene
from ulamquest.engine.space.echoes import Place


def network_scene(network: Network, values: Any, label: str | None) -> Scene:
    if network.dates:
        return _dated_network_scene(network, values, label)
    if values is None:
        graph = whole_graph_of(network)
        field = Field(graph.arrays.cell, np.diff(graph.index.offsets), as_text(label or "links out of a cell"))
    else:
        numbers, meaning = _numbers(values, network.nodes), label or str(getattr(values, "name", None) or "value")
        field = Field(network.partition.index_of(network.cells), numbers, as_text(meaning), "mean")
    return Scene(network, f"{network.nodes:,} nodes", {}, field)


def _dated_network_scene(network: Network, values: Any, label: str | None) -> Scene:
    count = network.shape[0]
    if values is None:
        values, label = (
            np.diff(whole_graph_of(network).index.offsets[: count + 1]),
            label or "links out of a cell, on the first date",
        )
    meaning = as_text(label or str(getattr(values, "name", None) or "value"))
    field = Field(np.arange(count), _numbers(values, count, "cells"), meaning, "mean")
    return Scene(network, f"{count:,} cells, {period_text(network.dates[0], network.dates[-1])}", {}, field)


def _numbers(values: object, nodes: int, of: str = "nodes") -> Any:
    try:
        given: Any = np.ma.asarray(values)
    except (ValueError, TypeError):
        given = np.ma.asarray(None)
    if given.shape != (nodes,) or given.dtype.kind not in "biuf":
        checks.refuse("values", f"a real number for each of the {nodes:,} {of}, in the order of `cells`", values)
    if (
        given.dtype.kind != "f"
        and not np.ma.is_masked(given)
        and np.ptp(whole := given.data.astype(np.int64)) < MOST_CLASSES
    ):
        return whole  # a few classes, each with its colour
    return np.ma.masked_invalid(given.astype(float)).filled(np.nan)


def path_scene(path: Path) -> Scene:
    network = path._network
    ends = {
        name: Place(cell=path.cells[at], center=path.points[at], mirrored=False, snap_distance=0.0)
        for name, at in (("A", 0), ("B", -1))
    }
    title = path._caption(network.time_unit)
    return Scene(network, title, ends, paths=[(title, path.points)], dates=[path.dates])
