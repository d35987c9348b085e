"""The folders of a store, its locks, and the sweeping of what dead processes left behind."""

import hashlib
import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import platformdirs
from filelock import BaseFileLock, FileLock, Timeout

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.files import FilePath, sync_folder, writing_to
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.runtime.resources.limits import variable

_RESERVE = 1 << 17  # bytes
# A mark is an empty file in trash/, named after a folder in networks/. A folder without one is never swept.
_PENDING = ".pending"  # its row is being written or removed, so the catalogue says whether it stays
_RETIRED = ".retired"  # it is deleted, but the system wouldn't move it yet
# A store may be opened in a folder that has a tmp/ of the user's own. So only what has such a name is swept.
_OUR_NAME = re.compile(r"[0-9a-f]{32}(\.lock)?")
_DATED_NAME = re.compile(r"\d{8}-\d{6}-\d{6}-[0-9a-f]{8}")


def data_dir(folder: FilePath | None = None) -> Path:
    chosen = folder or os.environ.get(variable("data_dir")) or platformdirs.user_data_dir("ulamquest", False)
    if re.match(r"https?:[/\\]", str(chosen), re.IGNORECASE):
        raise InvalidRequest(
            "That is a service's address, not a folder. Give it to `connect`, or as the `url`.", field="folder"
        )
    return Path(chosen).expanduser().absolute()


def try_lock(path: Path) -> BaseFileLock | None:
    """The lock, if no live process or thread holds it. The system frees a lock when its holder dies."""
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return None
    return lock


def dated_name() -> str:
    """For a network's folder. It says when the network was saved, which a copied file's times no longer do."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}-{uuid.uuid4().hex[:8]}"


def is_dated(name: str) -> bool:
    """Releases up to 0.2 gave folders random names."""
    return bool(_DATED_NAME.fullmatch(name))


def our_entries(folder: Path) -> list[Path]:
    """What ulamquest has put into tmp/, trash/ or uploads/."""
    return [path for path in folder.iterdir() if _OUR_NAME.fullmatch(path.name)]


class Layout:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.networks, self.tmp, self.trash = root / "networks", root / "tmp", root / "trash"
        self.locks, self.checkpoints, self.uploads = root / "locks", root / "checkpoints", root / "uploads"
        self._reserve = root / "reserve"

    def create(self) -> None:
        with writing_to(self.root):
            for folder in (self.networks, self.tmp, self.trash, self.locks, self.checkpoints, self.uploads):
                folder.mkdir(parents=True, exist_ok=True)
        self._hold_room()

    def _hold_room(self) -> None:
        with suppress(OSError):
            if not self._reserve.exists() or self._reserve.stat().st_size < _RESERVE:
                self._reserve.write_bytes(os.urandom(_RESERVE))  # which no disk can compress

    @contextmanager
    def spare_room(self) -> Iterator[None]:
        """Free a little of the disk for a moment. On a full one, even deleting needs that, for SQLite's journal."""
        _remove(self._reserve)
        try:
            yield
        finally:
            self._hold_room()

    @contextmanager
    def locked(self, subject: str) -> Iterator[None]:
        """Wait for the lock on some subject, for as long as the budget allows."""
        lock = FileLock(self.locks / f"{hashlib.sha256(subject.encode()).hexdigest()[:24]}.lock")
        with use_budget() as budget, writing_to(self.locks):
            while not lock.is_locked:
                budget.poll()
                with suppress(Timeout):
                    lock.acquire(timeout=0.2, poll_interval=0.01)
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        """An empty folder under tmp/, safe from sweeping until the block ends. It may be moved away."""
        folder = self.tmp / uuid.uuid4().hex
        with writing_to(self.tmp):
            with self.locked("sweep"):
                lock = FileLock(folder.with_suffix(".lock"), thread_local=False)
                lock.acquire()
            try:
                folder.mkdir()
                yield folder
            finally:
                _remove(folder)
                lock.release()
                _remove(folder.with_suffix(".lock"))

    def discard(self, folder: Path) -> None:
        """Whoever has the files mapped goes on reading them."""
        doomed = self.trash / uuid.uuid4().hex
        with suppress(FileNotFoundError):
            folder.rename(doomed)
        _remove(doomed)

    def mark_pending(self, folders: Iterable[str]) -> None:
        """Call this under the catalogue's lock, before their rows change."""
        with writing_to(self.trash):
            for folder in folders:
                (self.trash / (folder + _PENDING)).touch()
            sync_folder(self.trash)

    def pending(self) -> list[str]:
        return self._marked(_PENDING)

    def unmark_pending(self, folder: str) -> None:
        _remove(self.trash / (folder + _PENDING))

    def _marked(self, suffix: str) -> list[str]:
        names = [path.stem for path in self.trash.iterdir() if path.suffix == suffix]
        return [name for name in names if is_dated(name) or _OUR_NAME.fullmatch(name)]

    def retire(self, folder: str) -> None:
        """Discard a network's folder. Windows refuses while its files are mapped: then a mark has it swept later."""
        mark = self.trash / (folder + _RETIRED)
        try:
            self.discard(self.networks / folder)
        except OSError:
            with writing_to(self.trash):
                mark.touch()
        else:
            _remove(mark)

    def is_kept(self, folder: str) -> bool:
        with suppress(OSError):
            return (self.networks / folder).is_dir() and not (self.trash / (folder + _RETIRED)).exists()
        return False

    def sweep(self) -> None:
        """Clear tmp/ and trash/ of all that no live process has locked, and networks/ of what was retired."""
        for folder in self._marked(_RETIRED):
            self.retire(folder)
        for leftover in our_entries(self.trash):
            _remove(leftover)
        if not our_entries(self.tmp):
            return
        with self.locked("sweep"):
            for leftover in our_entries(self.tmp):
                if lock := try_lock(leftover.with_suffix(".lock")):
                    _remove(leftover)
                    lock.release()
                    _remove(leftover.with_suffix(".lock"))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            for file in path.iterdir():  # Windows deletes no read-only file
                file.chmod(stat.S_IRUSR | stat.S_IWUSR)
            shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
