"""Where a command works: in a folder's store, or on a service."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import ulamquest as uq
from ulamquest.engine.core.errors import InvalidRequest, Unsupported

if TYPE_CHECKING:
    from ulamquest.app.client.store import RemoteStore
    from ulamquest.engine.store.store import Store


def _address(data_dir: Path | None, url: str | None) -> str | None:
    """A flag counts before the environment."""
    if data_dir is not None and url is not None:
        raise InvalidRequest("Give either --data-dir or --url.", field="url")
    if data_dir is None and url is None:
        return os.environ.get("ULAMQUEST_URL") or None
    return url


def service_of(data_dir: Path | None, url: str | None) -> "RemoteStore | None":
    address = _address(data_dir, url)
    return None if address is None else uq.connect(address)


def store_of(data_dir: Path | None, url: str | None) -> "Store | RemoteStore":
    return service_of(data_dir, url) or uq.Store(data_dir)


def require_folder(command: str, data_dir: Path | None, url: str | None) -> None:
    if _address(data_dir, url) is not None:
        raise Unsupported(f"`{command}` works on a store's files, not on a service. Name their folder with --data-dir.")
