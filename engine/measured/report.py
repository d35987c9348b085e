"""From counted moves to a network's arrays, its report and its warnings."""

from dataclasses import replace
from typing import Any

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.counting import Moves, dead_ends, largest_part
from ulamquest.engine.measured.options import Options
from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.counted import counted_arrays

_FEW_MOVES = 10  # out of a cell: with fewer, even a probability of one half is uncertain by a third
_THIN_SHARE = 0.1  # of the nodes; the rim of any cloud of points is thin


def network_arrays(moves: Moves, options: Options, read: dict[str, Any]) -> tuple[Arrays, dict[str, Any]]:
    """`read` is the report on the rows, which is completed here."""
    rare = moves.counts.data < options.min_count
    report = read | {"lag": moves.lag, "moves_outside": moves.outside}
    report |= {"links_rare": int(rare.sum()), "moves_rare": int(moves.counts.data[rare].sum())}
    if rare.all():
        raise _no_moves(report, options)
    if rare.any():
        counts = moves.counts.multiply(moves.counts >= options.min_count).tocsr()
        moves = replace(moves, counts=counts).among(counts.sum(axis=0) + counts.sum(axis=1) > 0)
    left_out = ~largest_part(moves.counts) if options.connected else dead_ends(moves)
    kept = moves.among(~left_out) if left_out.any() else moves
    if not (counted := int(kept.counts.sum())):
        problem = f"No trajectory ever returns to a cell, so `connected` leaves nothing. {_advice(options)}"
        raise InvalidRequest(problem, field="connected")
    # A loss makes no link, but takes its share of the probability.
    losses = 0 * kept.losses if options.connected else kept.losses
    arrays = counted_arrays(kept.cells, kept.counts, kept.counts.sum(axis=1) + losses)
    report |= {"moves_counted": counted, "moves_lost": int(losses.sum())}
    for reason, applies in (("unconnected", options.connected), ("dead_end", not options.connected)):
        report[f"cells_{reason}"] = int(left_out.sum()) if applies else 0
        report[f"moves_{reason}"] = int(moves.counts.sum()) - counted if applies else 0
    report["thin_cells"] = int((arrays.visits < _FEW_MOVES).sum())
    report["largest_component_share"] = float(largest_part(kept.counts).mean())
    return arrays, report


def _advice(options: Options) -> str:
    if options.M or options.shape:
        return "Use a smaller `M`, or more data."
    if options.cell_size:
        return "Use a larger `cell_size`, or more data."
    return f"Use fewer {'states' if options.discrete else 'cells'}, or more data."


def _no_moves(report: dict[str, Any], options: Options) -> InvalidRequest:
    if report["links_rare"]:
        field, cause = "min_count", f"no link was seen {options.min_count} times. Lower `min_count`, or use fewer cells"
    elif report["points_outside"]:
        field, cause = "bounds", f"{report['points_outside']:,} points are outside the grid. Widen `bounds`"
    elif report["gaps"]:
        field, cause = "max_gap", f"{report['gaps']:,} intervals are gaps. Raise `max_gap`, or set `time` to `none`"
    else:
        steps = report["lag"] + (options.embed - 1) * options.delay + 1
        field, cause = "data", f"no trajectory has {steps:,} steps in a row without a missing value. Give longer ones"
    return InvalidRequest(f"There is no move to count in {report['rows_read']:,} rows: {cause}.", field=field)


def caveats_in(report: dict[str, Any], nodes: int, options: Options) -> dict[str, str]:
    """Details by code."""
    found = {}
    if report["thin_cells"] > _THIN_SHARE * nodes:
        found["thin_cells"] = (
            f"{report['thin_cells']:,} of {nodes:,} cells have fewer than {_FEW_MOVES} moves, too few to trust their "
            f"probabilities. {_advice(options)}"
        )
    if report["largest_component_share"] < 0.5:
        found["fragmented"] = (
            f"The largest part in which every cell reaches every other has {report['largest_component_share']:.0%} of "
            "the cells, so many quests will find no path. Check that no coordinate is a time or an id."
        )
    if report["points_outside"]:
        found["points_outside"] = (
            f"{report['points_outside']:,} points are outside `bounds`, and {report['moves_outside']:,} moves to or "
            "from them make no link. Widen `bounds`, or set `periodic` if the axis wraps."
        )
    if options.ends == "lost" and not report["tracks_lost"]:
        found["nothing_lost"] = (
            "`ends` is `lost`, but no track stops before its record does. If some were lost at the very end, or lie "
            "where they stranded, say which in a column."
        )
    if report["moves_unconnected"] > report["moves_counted"]:
        found["mostly_unconnected"] = (
            f"`connected` left out {report['moves_unconnected']:,} moves and kept {report['moves_counted']:,}, so the "
            f"network stands for a small part of the data. {_advice(options)}"
        )
    return found
