"""Checking a whole store, and mending what can be derived again: an index, or the catalogue."""

import uuid
from pathlib import Path
from typing import Literal

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, StoreTooNew, UlamQuestError
from ulamquest.engine.core.results import Result
from ulamquest.engine.network.base import Network, copy_network
from ulamquest.engine.network.names import make_valid_name
from ulamquest.engine.runtime.files import FilePath, writing_to
from ulamquest.engine.store.binary import Flawed
from ulamquest.engine.store.catalogue import Catalogue, CatalogueDamaged, Entry
from ulamquest.engine.store.folder import Folder, IndexFlawed, Unreadable
from ulamquest.engine.store.layout import Layout, data_dir, is_dated
from ulamquest.engine.store.store import Store

_REPAIR = "Run `verify` with `repair`."


class Finding(Result):
    """`name` is a network's, an unlisted folder's, or "catalogue"."""

    name: str
    status: Literal["ok", "repaired", "damaged", "unlisted", "unreadable", "too_new"]
    detail: str = ""


class Verification(Result):
    """Whether a store is sound, with a finding for each network."""

    ok: bool
    findings: tuple[Finding, ...]


def verify(folder: FilePath | None = None, *, repair: bool | None = False) -> Verification:
    """Check every byte of a store.

    Parameters
    ----------
    folder
        The store's, as for `Store`.
    repair
        Rebuild damaged indexes and a lost catalogue. Nothing is deleted.

    Returns
    -------
    Verification
        `ok`, and `findings`: the `name`, `status` and `detail` of each network.

    Raises
    ------
    InvalidRequest
        If there is no store in the folder.

    Examples
    --------
    >>> uq.verify(uq.Store("empty").folder).ok
    True
    """
    root, mending = data_dir(folder), checks.flag("repair", repair)
    if not (Catalogue(root).path.exists() or Layout(root).networks.exists()):
        raise InvalidRequest(f"There is no store in {root}. Check the folder's name.", field="data_dir")
    findings = []
    if not _catalogue_is_sound(root):
        if not mending:
            return Verification(ok=False, findings=(Finding(name="catalogue", status="damaged", detail=_REPAIR),))
        path, mark = Catalogue(root).path, f".damaged-{uuid.uuid4().hex[:8]}"
        with writing_to(root):
            for file in (path, path.with_name(path.name + "-journal")):
                if file.exists():
                    file.rename(file.with_name(file.name + mark))
        findings.append(Finding(name="catalogue", status="repaired", detail=f"The old one is {path.name}{mark}."))
    store = Store(root)
    for entry in store.catalogue.entries():
        finding = _verify_listed(store, entry, mending)
        now = store.catalogue.entry(entry.name)
        if now and now.folder == entry.folder:  # otherwise it was deleted or replaced meanwhile
            findings.append(finding)
    with store.layout.locked("catalogue"):
        store.settle()
        listed = {entry.folder for entry in store.catalogue.entries()}
        kept = [path for path in store.layout.networks.iterdir() if store.layout.is_kept(path.name)]
        unlisted = [path for path in kept if path.name not in listed]
    # Newest first: where a backup has several networks of one name, the last that was saved gets it.
    for path in sorted(unlisted, key=_age_order, reverse=True):
        findings.append(_verify_unlisted(store, path, mending))
    return Verification(ok=all(each.status in ("ok", "repaired") for each in findings), findings=tuple(findings))


def _age_order(path: Path) -> tuple[bool, str, int]:
    """Sorts folders from old to new. The times of files come last, since copying changes them."""
    if is_dated(path.name):
        return True, path.name, 0
    try:
        return False, Folder(path).created(), path.stat().st_mtime_ns
    except (Flawed, UlamQuestError, OSError):
        return False, "", 0


def _catalogue_is_sound(root: Path) -> bool:
    catalogue = Catalogue(root)
    try:
        return not catalogue.is_current() or (catalogue.is_sound() and catalogue.entries() is not None)
    except (CatalogueDamaged, ValueError):
        return False
    finally:
        catalogue.close()  # Windows renames no open file


def _check_folder(folder: Folder, mending: bool) -> tuple[Network, bool]:
    """With whether its index was rebuilt. A sound one is left alone, as a restored folder may be another user's."""
    try:
        return folder.check(), False
    except IndexFlawed:
        if not mending:
            raise
    network = folder.binary()
    folder.write_index(network)
    return network, True


def _verify_listed(store: Store, entry: Entry, mending: bool) -> Finding:
    folder = Folder(store.layout.networks / entry.folder)
    try:
        stamps = folder.stamps()
        network, mended = _check_folder(folder, mending)
        stamps = folder.stamps() if mended else stamps
        if network.fingerprint != entry.fingerprint:
            raise Flawed("its file holds another network")
    except StoreTooNew as error:
        return Finding(name=entry.name, status="too_new", detail=error.detail)
    except Unreadable as error:
        return Finding(name=entry.name, status="unreadable", detail=error.detail)
    except Flawed as flaw:
        store.catalogue.stamp(entry.folder, [])  # so that damage which left no trace in the stamps is refused too
        cure = _REPAIR if isinstance(flaw, IndexFlawed) else "Build or add it again with `replace`, or delete it."
        return Finding(name=entry.name, status="damaged", detail=f"{str(flaw).capitalize()}. {cure}")
    if stamps != entry.stamps:
        store.catalogue.stamp(entry.folder, stamps)
    return Finding(name=entry.name, status="repaired" if mended else "ok", detail="Its index was rebuilt." * mended)


def _verify_unlisted(store: Store, path: Path, mending: bool) -> Finding:
    shown = f"networks/{path.name}"
    try:
        network = _check_folder(Folder(path), True)[0] if mending else Folder(path).binary()
    except Unreadable as error:
        return Finding(name=shown, status="unreadable", detail=error.detail)
    except StoreTooNew as error:
        return Finding(name=shown, status="too_new", detail=error.detail)
    except Flawed as flaw:
        return Finding(name=shown, status="damaged", detail=f"It is unlisted, and {flaw}. Remove it by hand.")
    if not mending:
        return Finding(name=shown, status="unlisted", detail=f"It holds {network.name}. {_REPAIR}")
    with store.layout.locked("catalogue"):
        if network.name in store:
            network = copy_network(network, name=make_valid_name(f"{network.name}-recovered-{path.name[-8:]}"))
        store.enter(path, network)
    return Finding(name=str(network.name), status="repaired", detail=f"It was listed again, from {shown}.")
