"""Errors that name the row of a table at which reading stopped."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import UnreadableData


class BadRow(UnreadableData):
    """A row that can't be read, or not without the option `field`. `naming_rows` adds its table to the message.

    What options can do about it goes in `advice`, if the row may be of an import that has no such options.
    """

    def __init__(self, line: Any, problem: str, field: str | None = None, advice: str = "") -> None:
        super().__init__(problem, **({"field": field} if field else {}))
        self.line, self.advice = int(line), advice


def refuse_rows(bad: Any, lines: Any, problem: str, field: str | None = None) -> None:
    """Stop at the first of the rows that are flagged, if there is one."""
    if bad.any():
        raise BadRow(lines[np.argmax(bad)], problem, field)


@contextmanager
def naming_rows(label: str, unit: str, has_options: bool = True) -> Iterator[None]:
    try:
        yield
    except BadRow as bad:
        advice, facts = (bad.advice, bad.facts) if has_options else ("", {})
        message = f"{label}, {unit} {bad.line}: {bad.detail} {advice}".rstrip()
        raise UnreadableData(message, **facts, **{unit: bad.line}) from None
