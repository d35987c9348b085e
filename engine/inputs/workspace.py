"""The temporary folder of one import, and its limit on what may be unpacked."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from ulamquest.engine.core.errors import LimitExceeded, UlamQuestError, UnreadableData
from ulamquest.engine.runtime.files import scratch_folder, shortage, writing_to
from ulamquest.engine.runtime.resources.budget import Budget, in_bytes, use_budget
from ulamquest.engine.runtime.resources.limits import variable


class File(NamedTuple):
    path: Path
    label: str  # what messages and the recipe call it


@dataclass
class Workspace:
    budget: Budget
    cleanup: ExitStack
    scratch: Path  # where to make the temporary folder
    unpacked_bytes: int = 0

    @classmethod
    @contextmanager
    def opened(cls, advice: str, scratch: Path | None = None, **fields: Any) -> Iterator[Self]:
        """`advice` is what to do if memory runs out. Temporary files go under `scratch`."""
        try:
            with use_budget(advice) as budget, ExitStack() as cleanup:
                yield cls(budget, cleanup, scratch or Path(tempfile.gettempdir()), **fields)
        except OSError as error:
            problem = f"Can't read {error.filename or 'the data'}: {error.strerror}."
            raise shortage(error) or UnreadableData(problem) from None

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
def catching_damage(label: str, kind: str) -> Iterator[None]:
    """Around a library's work: on a damaged file, each fails in ways of its own."""
    try:
        yield
    except (UlamQuestError, MemoryError):
        raise
    except Exception as error:
        problem = f"{label} is cut short or damaged, or is no {kind}. Copy or save it again."
        raise shortage(error) or UnreadableData(problem) from error
