"""What the stages of one import share: the table that every reader gives, the limits, and a temporary folder."""

import importlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ulamquest.engine.core.errors import LimitExceeded, UlamQuestError, UnreadableData, Unsupported
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.runtime.files import scratch_folder, shortage, writing_to
from ulamquest.engine.runtime.resources.budget import Budget, in_bytes, use_budget
from ulamquest.engine.runtime.resources.limits import variable

if TYPE_CHECKING:
    from pandas import DataFrame

FRAME_ROWS = 1 << 18
RUN = "run"  # a frame's column of whole numbers, where the source itself keeps trajectories apart
_COUNTS = "rows_read trajectories rows_empty rows_missing rows_repeated rows_merged fixes_unavailable gaps tracks_lost"
_REPORT = dict.fromkeys(_COUNTS.split(), 0) | dict.fromkeys(["time_step", "time_unit", "date_format", "geographic"])
_REPORT |= {"sorted": False, "newest_first": False}


class File(NamedTuple):
    path: Path
    label: str  # what messages and the recipe call it

    def leads_elsewhere(self) -> UnreadableData:
        return UnreadableData(f"{self.label} keeps data in other files, which aren't opened. Save it all in one file.")


@dataclass
class Table:
    """`frames` reads the wanted columns from the start. A frame's labels are positions, and its index line numbers."""

    label: str
    names: list[str]  # "" for a column that has none
    size: int  # in rows, roughly
    frames: Callable[[list[int]], Iterable["DataFrame"]]
    unit: str = "row"  # what messages count in
    # What the source says of its own columns. The user's options come first.
    time: Sequence[int] = ()
    id: Sequence[int] = ()
    possible_id: Sequence[int] = ()
    ignored: Sequence[int] = ()  # no coordinates
    dates: Sequence[int] = ()  # which may tell the time, though nothing says so
    units: Mapping[int, str] = field(default_factory=dict)
    periods: Mapping[int, Range] = field(default_factory=dict)
    decimal: str | None = None
    empty_rows: int = 0
    coordinates: Sequence[int] = ()  # once they are chosen, so that a reader of text can parse them as it goes


class BadRow(Exception):
    """A row that can't be read, or not without the option `field`."""

    def __init__(self, line: Any, problem: str, field: str | None = None) -> None:
        self.line, self.problem, self.field = int(line), problem, field


@contextmanager
def naming_rows(label: str, unit: str) -> Iterator[None]:
    try:
        yield
    except BadRow as bad:
        facts = {unit: bad.line} | ({"field": bad.field} if bad.field else {})
        raise UnreadableData(f"{label}, {unit} {bad.line}: {bad.problem}", **facts) from None


@dataclass
class Reading:
    options: Options
    budget: Budget
    cleanup: ExitStack
    scratch: Path  # where to make the temporary folder
    report: dict[str, Any] = field(default_factory=_REPORT.copy)
    caveats: dict[str, str] = field(default_factory=dict)  # details by code
    unpacked_bytes: int = 0

    @cached_property
    def folder(self) -> Path:
        return self.cleanup.enter_context(scratch_folder(self.scratch))

    def charge(self, file: File | None, size: int) -> None:
        """For bytes that a library is about to unpack. A file that holds them unpacked may have any size."""
        if file and size > file.path.stat().st_size:
            self.require_room(file, size)
            self.unpacked_bytes += size

    def require_room(self, file: File, size: int) -> None:
        if self.unpacked_bytes + size > (limit := int(self.budget.limits.max_upload)):
            setting = variable("max_upload")
            problem = f"With {file.label}, the data unpack to over {in_bytes(limit)}. Give less, or raise {setting}."
            raise LimitExceeded(problem, limit=limit, setting=setting)

    def unpack(self, source: File, label: str, blocks: Iterable[bytes]) -> File:
        """A file of these blocks, under a name of our own. It lasts as long as the import."""
        with writing_to(self.scratch), tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as stream:
            for block in blocks:
                self.budget.poll()
                self.require_room(source, len(block))
                self.unpacked_bytes += stream.write(block)
        return File(Path(stream.name), label)


@contextmanager
def reading_data(options: Options, advice: str, scratch: Path | None = None) -> Iterator[Reading]:
    """`advice` is what to do if memory runs out. Temporary files go under `scratch`."""
    with use_budget(advice) as budget:
        try:
            with ExitStack() as cleanup:
                yield Reading(options, budget, cleanup, scratch or Path(tempfile.gettempdir()))
        except OSError as error:
            problem = f"Can't read {error.filename or 'the data'}: {error.strerror}."
            raise shortage(error) or UnreadableData(problem) from None


def library(name: str, label: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        problem = f"Reading {label} needs {name}, of the extra `formats`"
        raise Unsupported(f"{problem}. Install it: pip install 'ulamquest[formats]'.") from None


@contextmanager
def catching_damage(label: str, kind: str) -> Iterator[None]:
    """Around a library's work: on a damaged file, each fails in ways of its own."""
    try:
        yield
    except (UlamQuestError, MemoryError, BadRow):
        raise
    except Exception as error:
        problem = f"{label} is cut short or damaged, or is no {kind}. Copy or save it again."
        raise shortage(error) or UnreadableData(problem) from error
