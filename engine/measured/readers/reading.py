"""What the stages of one import share: the table that every reader gives, and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ulamquest.engine.inputs.workspace import Workspace
from ulamquest.engine.measured.options import Options, Range

FRAME_ROWS = 1 << 18
RUN = "run"  # a frame's column of whole numbers, where the source itself keeps trajectories apart
_COUNTS = "rows_read trajectories rows_empty rows_missing rows_repeated rows_merged fixes_unavailable gaps tracks_lost"
_REPORT = dict.fromkeys(_COUNTS.split(), 0) | dict.fromkeys(["time_step", "time_unit", "date_format", "geographic"])
_REPORT |= {"sorted": False, "newest_first": False}


@dataclass(kw_only=True)
class Reading(Workspace):
    options: Options
    report: dict[str, Any] = field(default_factory=_REPORT.copy)
    caveats: dict[str, str] = field(default_factory=dict)  # details by code


@dataclass
class Table:
    """`frames` reads the wanted columns as pandas frames. Their labels are positions, and their index line numbers."""

    label: str
    headers: list[str]  # "" for a column that has none
    size: int  # in rows, roughly
    frames: Callable[[list[int]], Iterable[Any]]
    unit: str = "row"  # what messages count in
    decimal: str | None = None
    units: Mapping[int, str] = field(default_factory=dict)
    periods: Mapping[int, Range] = field(default_factory=dict)
    # Columns by position. A reader gives what its source says of them, and `choose_columns` settles the rest.
    coordinates: Sequence[int] = ()
    time: Sequence[int] = ()
    id: Sequence[int] = ()
    status: Sequence[int] = ()  # one or none
    ignored: Sequence[int] = ()  # no coordinates
    possible_time: Sequence[int] = ()  # nobody named these two, but their values may show that they must be heeded
    possible_id: Sequence[int] = ()

    @cached_property
    def names(self) -> list[str]:
        return [header or f"x{position}" for position, header in enumerate(self.headers)]
