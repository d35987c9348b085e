"""The store: networks by name, in a folder that several processes may share."""

import difflib
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

from cachetools import TTLCache

from ulamquest import __version__
from ulamquest.engine.builders.checkpoint import Checkpoint
from ulamquest.engine.builders.methods import build_network, require_fit
from ulamquest.engine.builders.recipe import Method
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import NetworkDamaged, NetworkExists, NetworkNotFound, UlamQuestError
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import InJson, issue, plain
from ulamquest.engine.maps.registry import MapLike
from ulamquest.engine.network.arrays import digest
from ulamquest.engine.network.base import Network, copy_network, is_same, whole_network, with_system
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.metadata import Metadata
from ulamquest.engine.network.names import checked_name, is_name
from ulamquest.engine.network.virtual import virtual
from ulamquest.engine.runtime.files import FilePath, sweep, sync_folder
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.places import PointLike
from ulamquest.engine.store.binary import Flawed
from ulamquest.engine.store.catalogue import Catalogue, Entry
from ulamquest.engine.store.folder import Folder, IndexFlawed, Stamps
from ulamquest.engine.store.format1 import upgraded_description
from ulamquest.engine.store.layout import Layout, data_dir, dated_name
from ulamquest.engine.store.order import Order, how_to_build, make_order


class Store:
    """The networks kept in `folder`: by default `ULAMQUEST_DATA_DIR`, or else the user's data folder.

    Opening it runs the migrations that are due, and sweeps up after processes that died.

    Parameters
    ----------
    folder
        It is made if it isn't there.

    Raises
    ------
    StoreTooNew
        If a later release has written to it.

    Examples
    --------
    >>> store = uq.Store("networks")
    >>> store.build("cat", M=4).name in store
    True
    """

    def __init__(self, folder: FilePath | None = None) -> None:
        self.layout, self.catalogue = Layout(data_dir(folder)), Catalogue(data_dir(folder))
        # What each folder's files gave when they last had these stamps: the network, or what is wrong with it.
        self._opened: TTLCache[str, tuple[Stamps, Network | Flawed]] = TTLCache(64, 600)
        self._opened_lock, self._checking = threading.Lock(), threading.Lock()
        current = self.catalogue.is_current()
        self.layout.create()
        if not current:
            with self.layout.locked("catalogue"):
                if not self.catalogue.is_current():
                    self._migrate()
        with suppress(UlamQuestError, OSError):  # a store on a read-only disk can still be read
            self._sweep()
        sweep()

    @property
    def folder(self) -> Path:
        return self.layout.root

    def __repr__(self) -> str:
        return f"Store({str(self.folder)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens the folder for itself."""
        return Store, (self.folder,)

    def __contains__(self, name: object) -> bool:
        return is_name(name) and self.catalogue.entry(str(name)) is not None

    def networks(self) -> tuple[NetworkInfo, ...]:
        """The descriptions of all networks, by name."""
        return tuple(map(_info_of, self.catalogue.descriptions()))

    def open(self, name: str) -> Network:
        """Map a network's files. If they changed since their last check, they are checked first."""
        while True:
            entry = self._entry(name)
            found = self._read(entry)
            if isinstance(found, Network):
                return found
            if self._entry(name).folder == entry.folder:  # otherwise it was replaced just now
                mendable = isinstance(found, IndexFlawed)
                cure = "Run `verify` with `repair`" if mendable else "Build or add it again with `replace`"
                raise NetworkDamaged(f"The network {name} can't be used, because {found}. {cure}.")

    def build(
        self,
        map: MapLike,
        *,
        M: Count | None = None,
        shape: Sequence[Count] | None = None,
        clusters: Count | None = None,
        centers: Annotated[Any, InJson(list[list[float]])] | None = None,
        cell_size: str | None = None,
        parameters: Mapping[str, float] | None = None,
        noise: float | Sequence[float] | None = None,
        method: Annotated[str, InJson(Method)] | None = None,
        steps: Annotated[float, InJson(Count)] | None = None,
        seed: Natural | None = None,
        start: PointLike | None = None,
        fold: bool | None = None,
        name: str | None = None,
        replace: bool | None = False,
        coarsen_to: Count | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: bool | Progress | None = None,
    ) -> Network:
        """Build a network as `build` does, and keep it. One that is already stored is just opened.

        A build that is interrupted goes on from its checkpoint when it is asked for again.

        Parameters
        ----------
        replace
            Build it anew in any case, and replace a network of the same name.
        coarsen_to
            Also keep the counted network at M/2, M/4 … down to this M; with `shape`, down to this first side.

        Raises
        ------
        NetworkExists
            If the name is taken by a network of another recipe.
        """
        choices = {"shape": shape, "method": method, "steps": steps, "seed": seed, "start": start, "fold": fold}
        choices |= {"clusters": clusters, "centers": centers, "cell_size": cell_size, "noise": noise}
        naming = {"name": name, "replace": replace, "coarsen_to": coarsen_to}
        order = make_order(self.recipe_of, map, M=M, parameters=parameters, **naming, **choices)
        network = self.build_and_keep(order, threads, progress, scheduler)
        issue(network.warnings)
        return network

    def save(self, network: Network, *, name: str | None = None, replace: bool | None = False) -> Network:
        """Keep a network, under its own name unless given one. Saving what is already there changes nothing."""
        network = whole_network(network)
        stored = copy_network(network, name=(name := checked_name(network.name if name is None else name)))
        open_atomically = checks.flag("replace", replace)
        if open_atomically or not self._holds(stored):
            self._sweep()
            with self.layout.workspace() as draft:
                Folder(draft).write(stored)
                with self.layout.locked("catalogue"):
                    if open_atomically or not self._holds(stored):
                        self._commit(draft, stored)
        return self.open(name)

    @staticmethod
    def virtual(
        map: MapLike, *, M: Count, parameters: Mapping[str, float] | None = None, fold: bool | None = None
    ) -> Network:
        """As `uq.virtual`. It is here so that a script can take a service in place of a store."""
        return virtual(map, M=M, parameters=parameters, fold=fold)

    def delete(self, name: str) -> None:
        """Remove a network. Whoever has it open can go on reading it."""
        self._entry(name)
        with self.layout.locked("catalogue"):
            entry = self._entry(name)
            with self.layout.spare_room(), self._changing_rows_of([entry.folder]):
                self.catalogue.remove(name)

    # What follows is for the engine and the service, and no part of the public interface.

    def recipe_of(self, name: str) -> dict[str, Any]:
        """Empty if no network has that name."""
        return next((each["recipe"] for each in self.catalogue.descriptions(name)), {})

    def needs_building(self, order: Order) -> bool:
        """Say now, before any work, what would keep an order from being met."""
        stored = [[] if order.replace else self.catalogue.descriptions(name) for name in order.names]
        for level, descriptions in enumerate(stored):
            for description in descriptions:
                order.require_same(level, description["recipe"])
        if not stored[0]:
            require_fit(order.recipe)
        return not stored[0]

    def build_and_keep(
        self, order: Order, threads: object = None, progress: object = None, scheduler: object = None
    ) -> Network:
        name = order.names[0]
        if self.needs_building(order):
            with self.layout.locked(f"build {name}"):  # whoever comes second waits, and finds it done
                if self.needs_building(order):
                    key = digest([__version__, order.recipe.to_dict()])[:16]
                    folder = self.layout.checkpoints / f"{name}-{key}"
                    built = build_network(order.recipe, name, threads, progress, scheduler, Checkpoint(folder))
                    self.save(built, replace=order.replace)
                    self.layout.discard(folder)
        network = finer = self.open(name)
        for coarser in order.names[1:]:
            finer = self.save(finer.coarsen(), name=coarser, replace=order.replace)
        return with_system(copy_network(network, warnings=order.warnings), order.recipe.map)

    def release_stale(self) -> bool:
        """Unmap the networks that other processes have deleted or replaced, or that nobody has opened for long."""
        with self._opened_lock:
            expired, folders = self._opened.expire(), list(self._opened)
        gone = [folder for folder in folders if not self.layout.is_kept(folder)]
        with self._opened_lock:
            for folder in gone:
                self._opened.pop(folder, None)
        return bool(gone or expired)

    def release_all(self) -> None:
        """Unmap the networks that only this store holds. A deleted file keeps its room on disk while it is mapped."""
        with self._opened_lock:
            self._opened.clear()

    def enter(self, folder: Path, network: Network) -> None:
        """List a folder under networks/ whose files have just been written or checked."""
        entry = Entry(str(network.name), folder.name, network.fingerprint, Folder(folder).stamps())
        self.catalogue.put(entry, network.to_dict())

    def settle(self) -> None:
        """Under the catalogue's lock, finish a save or a delete: a marked folder stays only if it is listed."""
        for folder in self.layout.pending():
            if not self.catalogue.lists(folder):
                with self._opened_lock:
                    self._opened.pop(folder, None)
                self.layout.retire(folder)
            self.layout.unmark_pending(folder)

    def _sweep(self) -> None:
        if self.layout.pending():
            with self.layout.locked("catalogue"):
                self.settle()
        self.layout.sweep()

    def _migrate(self) -> None:
        if not self.catalogue.has_tables():
            # If the catalogue was lost, the new one can't say which marked folders were listed. They all stay.
            for folder in self.layout.pending():
                self.layout.unmark_pending(folder)
        self.catalogue.migrate()

    @contextmanager
    def _changing_rows_of(self, folders: list[str]) -> Iterator[None]:
        """If this process dies inside the block, the next to open the store settles these folders."""
        try:
            self.layout.mark_pending(folders)
            yield
        finally:
            with suppress(UlamQuestError, OSError):  # the marks then stay for the next sweep
                self.settle()

    def _holds(self, network: Network) -> bool:
        held = [_info_of(each) for each in self.catalogue.descriptions(str(network.name))]
        if held and not is_same(held[0], network):
            raise NetworkExists(
                f"A different network is named {network.name}. Choose another `name`, or set `replace`."
            )
        return bool(held)

    def _commit(self, draft: Path, network: Network) -> None:
        """The row is what makes a network exist, so it is written after the folder and removed before it."""
        former = self.catalogue.entry(str(network.name))
        folder = self.layout.networks / dated_name()
        with self._changing_rows_of([folder.name, former.folder] if former else [folder.name]):
            draft.rename(folder)
            sync_folder(self.layout.networks)
            self.enter(folder, network)

    def _read(self, entry: Entry) -> Network | Flawed:
        folder = Folder(self.layout.networks / entry.folder)
        if known := self._known(entry, stamps := folder.stamps()):
            return known
        self.release_stale()
        # A check reads every byte, and makes an index. Whoever comes during one finds it done.
        with self._checking if stamps != entry.stamps else nullcontext():
            return self._known(entry, stamps) or self._read_anew(entry, folder, stamps)

    def _known(self, entry: Entry, stamps: Stamps) -> Network | Flawed | None:
        with self._opened_lock:
            known = self._opened.get(entry.folder)
        return known[1] if known and known[0] == stamps else None

    def _read_anew(self, entry: Entry, folder: Folder, stamps: Stamps) -> Network | Flawed:
        found: Network | Flawed
        try:
            if stamps != entry.stamps:
                if folder.check().fingerprint != entry.fingerprint:
                    raise Flawed("its file holds another network")
                with suppress(UlamQuestError):  # if this can't be written, the next process checks again
                    self.catalogue.stamp(entry.folder, stamps)
            found = folder.mapped(entry.name, stamps)
        except Flawed as flaw:
            found = type(flaw)(str(flaw))  # without the traceback, which holds the arrays
        with self._opened_lock:
            self._opened[entry.folder] = stamps, found
        return found

    def _entry(self, name: object) -> Entry:
        if not isinstance(name, str):
            checks.refuse("network", "the name of a stored network", name)
        if is_name(name) and (entry := self.catalogue.entry(name)):
            return entry
        raise self._not_found(name)

    def _not_found(self, name: str) -> NetworkNotFound:
        entries = self.catalogue.entries()
        similar = difflib.get_close_matches(name[:100], [entry.name for entry in entries], 3, 0.5)
        hints = [f"There is no network named {name if is_name(name) else checks.quote(name)}."]
        if similar:
            hints.append(f"Similar names: {', '.join(similar)}.")
        hints.append(how_to_build(name))
        if not entries and any(self.layout.networks.iterdir()):
            hints.append("The store has folders that its catalogue doesn't list: run `verify` with `repair`.")
        return NetworkNotFound(" ".join(hints), similar=similar)


def _info_of(description: dict[str, Any]) -> NetworkInfo:
    if "partition" not in description:
        description = plain(upgraded_description(description))
    metadata = Metadata(description["recipe"], description["report"])
    return NetworkInfo.from_dict(description | {"link_time": metadata.link_time, "time_unit": metadata.time_unit})
