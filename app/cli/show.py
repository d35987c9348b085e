"""Printing results: tables for people, or the HTTP body."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ulamquest.engine.core.summary import Lines, lines_of, summary_of

_MOST_ROWS = 1_000
_REST = "--json or --output gives them all"


def show(result: object, as_json: bool, columns: Sequence[str] = ()) -> None:
    """`columns` picks what to show of a list of results."""
    from ulamquest.engine.core import results

    if as_json:
        sys.stdout.buffer.write(results.as_json(result) + b"\n")
        sys.stdout.buffer.flush()
    elif isinstance(body := results.plain(result), list):
        _table([{column: row[column] for column in columns} for row in body])
    else:
        values, tables = summary_of(body)
        _print_aligned([[name, text.replace(" of them)", f" of them; {_REST})")] for name, text in values])
        for name, rows in tables.items():
            print(f"\n{name}:")
            _table(rows)


def _table(rows: Sequence[Mapping[str, Any]]) -> None:
    _print_aligned(lines_of(rows[:_MOST_ROWS]) if rows else [["(none)"]])
    if len(rows) > _MOST_ROWS:
        print(f"… and {len(rows) - _MOST_ROWS:,} more; {_REST}")


def _print_aligned(lines: Lines) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)).rstrip())
