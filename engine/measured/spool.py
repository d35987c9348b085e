"""Rows of numbers, and how those of a long table are brought together by trajectory without filling the memory."""

import tempfile
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from ulamquest.engine.measured.readers.reading import FRAME_ROWS, Reading
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.files import writing_to


class Rows(NamedTuple):
    """Each field has an entry for each row. The last two may be None."""

    points: Floats  # NaN where a value is missing
    track: Ints
    line: Any
    time: Any
    lost: Any  # by the status: 1, 0, or NaN where it says nothing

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


def read_ahead(frames: Iterator[Any]) -> Generator[Any, None, None]:
    """The next frame is read on another thread while this one is used."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, frames, None)
        while (frame := coming.result()) is not None:
            coming = thread.submit(next, frames, None)
            yield frame


def by_track(parts: Iterable[Rows], size: int, reading: Reading) -> Iterator[Rows]:
    """Batches of whole trajectories. The rows, about `size` in all, are dealt out to files by their track's number."""
    files = min(size // FRAME_ROWS + 1, 251)
    with writing_to(reading.scratch):
        folder = Path(tempfile.mkdtemp(dir=reading.folder))
    for rows in parts:
        matrix = np.column_stack([each for each in rows if each is not None])  # floats, which hold the integers exactly
        file = (rows.track % files).astype(np.uint8)
        matrix = matrix.take(np.argsort(file, kind="stable"), axis=0)
        for number, dealt in enumerate(np.split(matrix, np.bincount(file).cumsum()[:-1])):
            with writing_to(reading.scratch), (folder / f"{number:03}").open("ab") as stream:
                stream.write(dealt.data)
    pyarrow.default_memory_pool().release_unused()  # what the readers needed
    paths = [each for each in sorted(folder.iterdir()) if each.stat().st_size]
    reading.budget.require(6 * max((each.stat().st_size for each in paths), default=0))
    batches = read_ahead(_gathered(path, files, matrix.shape[1], rows) for path in paths)
    yield from reading.cleanup.enter_context(closing(batches))  # so that its thread ends before the folder goes


def _gathered(path: Path, files: int, width: int, like: Rows) -> Rows:
    """The rows of one of the files, by track."""
    matrix, axes = np.fromfile(path).reshape(-1, width), like.points.shape[1]
    path.unlink()
    key = matrix[:, axes].astype(np.int64) // files  # small integers sort fastest
    matrix = matrix.take(np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable"), axis=0)
    track, line, *others = matrix[:, axes:].T
    time, lost = (None if each is None else others.pop(0).copy() for each in (like.time, like.lost))
    return Rows(matrix[:, :axes].copy(), track.astype(np.int64), line.astype(np.int64), time, lost)


def spooled(points: Floats, reading: Reading) -> Path:
    """A file that keeps these points until they are located."""
    with writing_to(reading.scratch), tempfile.NamedTemporaryFile(dir=reading.folder, delete=False) as stream:
        np.save(stream, points)
    return Path(stream.name)
