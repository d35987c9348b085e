"""Why a track ends: what a status says, and whether the endings without one look like losses."""

import numpy as np
import pandas
import scipy.special

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.numbers import present_texts
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

_LOST = "lost|strand|beach|a?ground|ashore|(seeded.)?on.?land|left|exit|outside|out.of|off.?map|missing.data|evaporated"
_NOT_LOST = "active|alive|afloat|in.water|not.released|unknown|retired|max.age|ok|dead|died|stopped|picked|recovered"
_CHANCE = 1e-6  # of endings that crowd as much, if they have nothing to do with the place
_CROWDED = 1.5  # times the usual rate of endings


def is_status(column: pandas.Series) -> bool:
    """Whether a column that nobody named says why tracks end, and not, say, how good a fix is."""
    return bool(present_texts(column).str.lower().str.match(f"(?:{_LOST}|active|in.water)", na=False).any())


def losses_in(column: pandas.Series) -> Floats:
    """1 where the status says lost, 0 where it says something else, and NaN where there is none."""
    codes, distinct = pandas.factorize(column)
    words = present_texts(pandas.Series(distinct)).str.lower().fillna("")
    lost = words.str.match(rf"(?:{_LOST}|(?:true|yes|1(?:\.0*)?)$)").to_numpy(bool)
    other = words.str.match(rf"(?:{_NOT_LOST}|(?:false|no|0(?:\.0*)?|)$)").to_numpy(bool)
    if (unknown := np.append(~lost & ~other, False)[codes]).any():
        problem = f"the status {quote(column.iloc[unknown.argmax()])} doesn't say whether the track is lost. Write"
        problem += " `lost` or `unknown` in its place, or 1 or 0; or give one of those two words as `ends`."
        raise BadRow(column.index[unknown.argmax()], problem, "ends")
    return np.asarray(np.append(np.where(words == "", np.nan, lost), np.nan)[codes])


def record_ends(latest: Floats, tables: Ints, runs: Ints, slack: float) -> Floats:
    """For each trajectory, when its record ends. `latest` is the time of its last row.

    A table, or a run in it, is a record of its own if several trajectories last to its end, as survivors do.
    """
    times, ends = pandas.Series(latest), np.full(len(latest), latest.max())
    for parts in ([tables], [tables, runs]):
        own_ends = times.groupby(parts).transform("max")
        lasting = (own_ends - times <= slack).groupby(parts).transform("sum")
        ends = np.where(lasting > 1, own_ends, ends)
    return ends


def refuse_crowded_endings(endings: Ints, cells: Ints, arrivals: Ints) -> None:
    """Stop if tracks end in some cells far more often than they arrive there. `cells` are sorted.

    One half of the endings picks the crowded cells and the other half is tested in them, then the other way round.
    So the test also finds a long coast, with few endings in each cell.
    """
    endings = endings[np.isin(endings, cells[arrivals > 0])]
    halves = [np.bincount(cells.searchsorted(endings[n::2]), minlength=len(cells)) for n in (0, 1)]
    shares, hits, expected = arrivals / max(arrivals.sum(), 1), 0, 0.0
    for picking, tested in (halves, halves[::-1]):
        crowded = picking > _CROWDED * shares * picking.sum()
        hits += tested[crowded].sum()
        expected += shares[crowded].sum() * tested.sum()
    if hits > _CROWDED * expected and scipy.special.bdtrc(hits - 1, len(endings), expected / len(endings)) < _CHANCE:
        problem = f"{len(endings):,} tracks stop before the record does, and far more often in some cells than chance"
        problem += " allows. If they strand or leave there, set `ends` to `lost`. If only their sensors died, set it to"
        raise InvalidRequest(f"{problem} `unknown`. Or name a column that says which.", field="ends")
