"""What there is to see of a result in phase space: a value for some cells, paths, and places."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core.dates import Date
from ulamquest.engine.network.base import Network
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.partition import Points

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PATH_COLOURS = ("#d55e00", "#000000", "#cc79a7", "#0072b2", "#e69f00", "#009e73")
RED, BLUE = PATH_COLOURS[0], PATH_COLOURS[3]
MOST_CLASSES = 24  # whole numbers that span fewer get a colour each


class Field(NamedTuple):
    """A value for each of some cells, by index. A pixel of many cells shows their `pooled` value.

    With "least" the values are levels: whole numbers from 0. Otherwise they are floats, and NaN where undefined.
    """

    indices: Ints
    values: NDArray[Any]
    meaning: str
    pooled: Literal["least", "mean", "sum"] = "least"
    served: Callable[..., NDArray[Any]] | None = None  # for levels that stay on a service: asks it for their image
    time: float | None = None  # where the values are times: that which 1 stands for, in the unit of `link_time`


BLANK = Field(np.empty(0, np.int64), np.empty(0, np.int64), "")


def served_levels(meaning: str, image: Callable[..., NDArray[Any]]) -> Field:
    return BLANK._replace(meaning=meaning, served=image)


class Frame(NamedTuple):
    """A cloud in currents, at one moment of its way."""

    date: Date | None  # None in a steady field
    time: float  # since the start
    cells: Ints
    density: Floats
    fates: dict[str, float]


class Arrows(NamedTuple):
    """A law, drawn at some of these points. Vectors are at most 1 long; on the Earth they point east and north."""

    points: Points
    vectors: Floats
    meaning: str


class Scene(NamedTuple):
    network: Network
    title: str
    places: Mapping[str, Place | Region]
    field: Field | None = None  # None where the result has no value per cell at all
    paths: Sequence[tuple[str, Points]] = ()
    beside: Callable[[Any], None] | None = None  # draws a chart into small axes on the right
    dates: Sequence[Sequence[Date] | None] = ()  # for each of the paths, those of its points
    beached: Floats | None = None  # in currents, the share that has beached from each cell
    arrows: Arrows | None = None
    runs: Sequence[Points] = ()  # of the real system, drawn thinly


def with_avoided(places: Mapping[str, Place | Region], avoided: tuple[Region, ...]) -> dict[str, Place | Region]:
    return dict(places) | ({"avoid": Region(any=avoided, size=sum(each.size for each in avoided))} if avoided else {})
