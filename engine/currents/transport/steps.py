"""The transitions of one stretch of time.

For a whole lag they are the network's links. But a link may fly over a region, so the cells within reach of one that is
watched are carried again, with an eye on it. For a part of a lag there are no links, and all cells are carried.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from cachetools import LRUCache

from ulamquest.engine.currents.moves import Moves, carry_cells
from ulamquest.engine.currents.particles.tracker import Tracker, Watch
from ulamquest.engine.currents.transport.areas import cells_of
from ulamquest.engine.network.base import Network, stored_graph_of
from ulamquest.engine.network.currents import Currents, Endings, Fate
from ulamquest.engine.network.timeline import Stretch
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.transport.monitor import Monitor

PARTICLES = 1 << 14  # that a question carries through one stretch, unless it has so many cells that they need more
_FEWEST_POINTS, _POINTS, _MOST_POINTS = 8, 32, 256  # a cell
_MARGIN = np.array([-0.25, 0.25, -0.25, 0.25], np.float32)  # nodes: other points of a cell may reach a little further
_CACHED_LINKS = 1 << 23

_trackers: WeakKeyDictionary[Currents, Tracker] = WeakKeyDictionary()


class Step(NamedTuple):
    P: Any  # CSR, from cell to cell, of what is still under way at the end
    endings: Endings  # their sources are cells, in no order

    def ending_as(self, fates: tuple[Fate, ...]) -> Floats:
        """(cells, 3): from each cell, the moments ⟨tⁿ; one of these fates⟩ for n = 0, 1 and 2."""
        source, fate, _, probability, time = self.endings
        weights, time = probability * np.isin(fate, fates), time.astype(float)
        return np.stack([np.bincount(source, weights * time**n, self.P.shape[0]) for n in range(3)], axis=-1)


def tracker_of(network: Network) -> Tracker:
    currents = network.currents
    assert currents is not None
    if currents not in _trackers:
        _trackers[currents] = Tracker(cells_of(network), currents.field, currents.motion)
    return _trackers[currents]


class Steps:
    """Those of one question, which has some regions watched."""

    def __init__(self, network: Network, watches: tuple[Watch, ...], seed: int, monitor: Monitor) -> None:
        assert network.currents is not None
        self.graph, self.currents, self.tracker = stored_graph_of(network), network.currents, tracker_of(network)
        self.cells, self.timeline = self.tracker.cells, network.currents.timeline
        self.watches, self.seed, self.monitor = watches, seed, monitor
        self._near_regions: dict[int, tuple[Ints, Step]] = {}  # by layer
        self._recent = LRUCache[Any, Step](_CACHED_LINKS, lambda step: min(step.P.nnz + 1, _CACHED_LINKS))

    def over(self, stretch: Stretch, needed: Flags | None = None) -> Step:
        """Only the rows of the `needed` cells are sure to be there."""
        if needed is not None and not stretch.whole:
            return self.carried(stretch, np.flatnonzero(needed), _FEWEST_POINTS)
        key = stretch.number % self.timeline.links if stretch.whole else stretch
        if key not in self._recent:
            whole = self._whole(stretch) if stretch.whole else self.carried(stretch, np.arange(self.cells.count))
            self._recent[key] = whole
        self.monitor.tick(1)
        return self._recent[key]

    def carried(self, stretch: Stretch, cells: Ints, fewest: int = _POINTS) -> Step:
        """The rows of some sorted cells, counted now. Few cells get more points each."""
        shares = [(watch, watch.region.shares[cells]) for watch in self.watches]
        at_once = np.zeros(len(cells), np.uint8)
        for watch, share in shares:
            at_once[share == (0 if watch.leaving else 1)] = watch.fate
        rest, done = cells[at_once == 0], cells[at_once > 0].astype(np.int32)
        if self.timeline.kind == "steady":
            fewest = _MOST_POINTS if stretch.whole else fewest
        each = min(max(PARTICLES // max(len(rest), 1), fewest), _MOST_POINTS)
        generator = np.random.default_rng([self.seed, 1, stretch.number % self.timeline.links])
        moves = carry_cells(self.tracker, rest, each, stretch[:2], generator, self.monitor.budget, self.watches)
        immediate = Endings(done, at_once[at_once > 0], done, np.ones(len(done)), np.zeros(len(done), np.float32))
        return Step(self._matrix_of(moves), moves.endings.joined(immediate))

    def _matrix_of(self, moves: Moves) -> Any:
        offsets = moves.source.searchsorted(np.arange(self.cells.count + 1, dtype=np.int32)).astype(np.int32)
        return scipy.sparse.csr_array((moves.probability, moves.target, offsets), (self.cells.count,) * 2)

    def _whole(self, stretch: Stretch) -> Step:
        layer = stretch.number % self.timeline.links
        stored = self._stored(layer)
        if not self.watches:
            return stored
        if layer not in self._near_regions:
            boxes = self.currents.reach[layer * self.cells.count : (layer + 1) * self.cells.count] + _MARGIN
            is_near = np.any([watch.region.meets(boxes, outside=watch.leaving) for watch in self.watches], axis=0)
            self._near_regions[layer] = np.flatnonzero(is_near), self.carried(stretch, np.flatnonzero(is_near))
        near, carried = self._near_regions[layer]
        is_far = np.ones(self.cells.count, np.bool_)
        is_far[near] = False
        kept = stored.P.copy()
        kept.data *= is_far.repeat(np.diff(kept.indptr))
        endings = stored.endings.chosen(is_far[stored.endings.source])
        return Step(kept + carried.P, endings.joined(carried.endings))

    def _stored(self, layer: int) -> Step:
        count, arrays, endings = self.cells.count, self.graph.arrays, self.currents.endings
        here, there = layer * count, (layer + 1) % self.timeline.layers * count
        offsets = self.graph.index.offsets[here : here + count + 1]
        links = slice(offsets[0], offsets[-1])
        rows = arrays.probability[links], arrays.target[links] - there, (offsets - offsets[0]).astype(np.int32)
        own = slice(*endings.source.searchsorted(np.array([here, here + count], np.int32)))
        endings = endings.chosen(own)
        return Step(scipy.sparse.csr_array(rows, (count, count)), endings._replace(source=endings.source - here))
