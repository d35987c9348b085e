"""Rows of numbers, and how those of a long table are brought together by trajectory without filling the memory."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from ulamquest.engine.measured.readers.reading import FRAME_ROWS, Reading
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.files import writing_to

_SPOOLED = {"track": np.int64, "line": np.int64}


class Rows(NamedTuple):
    """Each field has an entry for each row. The last two may be None."""

    points: Floats  # NaN where a value is missing
    track: Ints
    line: Any
    time: Any = None
    lost: Any = None  # by the status: 1, 0, or NaN where it says nothing

    def is_fix(self) -> Flags:
        """For each row, whether it has all coordinates."""
        finite = np.isfinite(self.points)
        return np.ones(len(finite), bool) if finite.all() else np.asarray(finite.all(axis=1))

    def without_fixes(self, which: Flags) -> "Rows":
        return self._replace(points=np.where(which[:, None], np.nan, self.points)) if which.any() else self

    def take(self, which: Any) -> "Rows":
        if which.dtype == bool:
            return self if which.all() else self.take(np.flatnonzero(which))
        return Rows._make(None if each is None else each.take(which, axis=0) for each in self)


def read_ahead(items: Iterator[Any], reading: Reading) -> Iterator[Any]:
    """The next item is made on another thread while this one is used."""
    coming = (thread := reading.cleanup.enter_context(ThreadPoolExecutor(1))).submit(next, items, None)
    while (item := coming.result()) is not None:
        coming = thread.submit(next, items, None)
        yield item
    thread.shutdown()


def by_track(parts: Iterable[Rows], size: int, reading: Reading, progress: Callable[[float], None]) -> Iterator[Rows]:
    """Batches of whole trajectories. The rows, about `size` in all, are dealt out to files by their track's number."""
    files = min(size // FRAME_ROWS + 1, 251) | 1
    with writing_to(reading.scratch):
        folder = Path(tempfile.mkdtemp(dir=reading.folder))
    for rows in parts:
        progress(min(np.asarray(rows.line).max(initial=0) / size, 1))
        fields = {name: np.asarray(each) for name, each in rows._asdict().items() if each is not None}
        record = np.dtype([(name, _SPOOLED.get(name, float), each.shape[1:]) for name, each in fields.items()])
        file = (rows.track % files).astype(np.uint8)
        records = np.asarray(np.rec.fromarrays(list(fields.values()), record)).take(np.argsort(file, kind="stable"))
        for number, dealt in enumerate(np.split(records, np.bincount(file).cumsum()[:-1])):
            with writing_to(reading.scratch), (folder / f"{number:03}").open("ab") as stream:
                stream.write(dealt.data)
    pyarrow.default_memory_pool().release_unused()  # what the readers needed
    paths = [each for each in sorted(folder.iterdir()) if each.stat().st_size]
    reading.budget.require(6 * max((each.stat().st_size for each in paths), default=0))
    yield from read_ahead((_gathered(path, record, files) for path in paths), reading)


def _gathered(path: Path, record: Any, files: int) -> Rows:
    """The rows of one of the files, by track."""
    records = np.fromfile(path, record)
    path.unlink()
    key = records["track"] // files  # small integers sort fastest
    records = records.take(np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable"))
    return Rows(**{name: records[name].copy() for name in record.names})


def spooled(points: Floats, reading: Reading) -> Path:
    """A file that keeps these points until they are located."""
    with writing_to(reading.scratch), tempfile.NamedTemporaryFile(dir=reading.folder, delete=False) as stream:
        np.save(stream, points)
    return Path(stream.name)
