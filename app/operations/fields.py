"""Each request field, described once for the OpenAPI document. The engine does the checking."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ulamquest.engine.builders.recipe import METHODS
from ulamquest.engine.maps.registry import MAPS
from ulamquest.engine.search.costs import COSTS
from ulamquest.engine.search.erdos import DIRECTIONS

MapName: Any = Literal[tuple(MAPS)]
Method: Any = Literal[METHODS]
Cost: Any = Literal[COSTS]
Direction: Any = Literal[DIRECTIONS]


class VirtualNetwork(BaseModel):
    """The `exact` network of a map, with its links computed when asked for. Nothing is built."""

    model_config = ConfigDict(extra="forbid")

    map: MapName
    parameters: dict[str, float] | None = None
    M: int = Field(ge=2)
    fold: bool | None = None


class CellPlace(BaseModel):
    """A cell, by its index along each axis. The place that a reply echoes is one too."""

    cell: list[int]


class BoxPlace(BaseModel):
    """The nodes whose centre, or its mirror image, lies in the box. `low` above `high` wraps."""

    low: list[float]
    high: list[float]


Place = list[float] | CellPlace


class Pair(BaseModel):
    a: Place
    b: Place


# Name: (type, description, least value)
FIELDS: dict[str, tuple[Any, str, int | None]] = {
    "network": (str | VirtualNetwork, "A stored network's name, or a virtual network.", None),
    "a": (Place | BoxPlace, "Where to start: a point, a cell, or for /quest and /intersection a box.", None),
    "b": (Place | BoxPlace, "Where to arrive, in the same forms as `a`.", None),
    "snap": (bool, "Use the nearest node for a place that is none, such as a point in an island.", None),
    "k": (int, "How many paths to list.", 1),
    "slack": (int, "A path may have this many links more than the fewest. With no other cap it is 4.", 0),
    "max_length": (int, "A path may have this many links.", 0),
    "no_cap": (bool, "A path may have any number of links.", None),
    "cost": (Cost, "What to minimise. `log_probability` puts the most probable path first.", None),
    "simple": (bool, "List only paths that visit no cell twice.", None),
    "avoid": (list[BoxPlace], "Boxes whose cells are left out of the network.", None),
    "hub": (Place | BoxPlace, "The centre of the layers: a point, a cell or a box.", None),
    "direction": (Direction, "`forward` counts links from the hub, `inverse` links to it.", None),
    "max_level": (int, "Stop at this layer.", 0),
    "include_cells": (bool, "List each layer's cells.", None),
    "depth": (int, "He knows inverse numbers up to this. By default, half of `max_length`.", 0),
    "runs": (int, "How many times to send him.", 1),
    "max_steps": (int, "Give a run up after this many steps.", 0),
    "pairs": (list[Pair], "The pairs to survey.", None),
    "random_pairs": (int, "Instead of `pairs`, draw this many from the chaotic sea.", 1),
    "at": (Place, "A point or a cell.", None),
    "places": (list[Place], "The path's points or cells, in order.", None),
    "max_kick": (float, "No kick to the momentum is larger than this.", None),
    "map": (MapName, "A built-in map; see GET /maps.", None),
    "parameters": (dict[str, float], 'The map\'s parameters, such as {"K": 7}.', None),
    "M": (int, "Cells along each axis, before folding.", 2),
    "method": (Method, "How to find the probabilities. Each map has its default.", None),
    "steps": (int, "How many moves to count.", 1),
    "seed": (int, "The seed of the random numbers.", 0),
    "start": (list[float], "The point around which the orbits start.", None),
    "fold": (bool, "Take mirror images as one cell. True by default, where the map has that symmetry.", None),
    "name": (str, "The name to store it under.", None),
    "replace": (bool, "Replace a network of the same name.", None),
    "coarsen_to": (int, "Also store the counted network at M/2, M/4 … down to this M.", 1),
}
