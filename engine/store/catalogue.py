"""The SQLite catalogue: which name is which folder, when its files were last checked, and the jobs."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sql

from ulamquest.engine.core.errors import NetworkDamaged, StoreTooNew, UlamQuestError
from ulamquest.engine.runtime.files import Shortage, storage_full, writing_to
from ulamquest.engine.store.folder import Stamps

FILE = "catalogue.sqlite"
_MIGRATIONS = resources.files("ulamquest.migrations")
REVISIONS = sorted(file.name[:4] for file in (_MIGRATIONS / "versions").iterdir() if file.name[:4].isdigit())

metadata = sql.MetaData()

networks = sql.Table(
    "networks",
    metadata,
    sql.Column("name", sql.String, primary_key=True),
    sql.Column("folder", sql.String, nullable=False),
    sql.Column("fingerprint", sql.String, nullable=False),
    sql.Column("stamps", sql.JSON, nullable=False),
    sql.Column("description", sql.JSON, nullable=False),
)

jobs = sql.Table(
    "jobs",
    metadata,
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("id", sql.String, nullable=False, unique=True),
    sql.Column("kind", sql.String, nullable=False),
    sql.Column("request", sql.JSON, nullable=False),
    sql.Column("state", sql.String, nullable=False, index=True),
    sql.Column("progress", sql.Float, nullable=False),
    sql.Column("networks", sql.JSON, nullable=False),
    sql.Column("warnings", sql.JSON, nullable=False),
    sql.Column("error", sql.JSON),
    sql.Column("attempts", sql.Integer, nullable=False),
    sql.Column("created", sql.String, nullable=False),
    sql.Column("finished", sql.String),
)


class Entry(NamedTuple):
    name: str
    folder: str
    fingerprint: str
    stamps: Stamps


_ENTRIES = sql.select(*(networks.c[column] for column in Entry._fields)).order_by(networks.c.name)
_ENTRY = _ENTRIES.where(networks.c.name == sql.bindparam("name"))


class CatalogueDamaged(NetworkDamaged):
    """SQLite can't read the catalogue."""


def _require_handle() -> None:
    """SQLite doesn't say why it can't open a file."""
    with writing_to(os.devnull):
        os.close(os.open(os.devnull, os.O_RDONLY))


class Catalogue:
    """It keeps SQLite's rollback journal, so that at rest the catalogue is one file that can be copied."""

    def __init__(self, root: Path) -> None:
        self.path = root / FILE
        url = sql.URL.create("sqlite", database=str(self.path))
        self._engine = sql.create_engine(url, connect_args={"timeout": 30}, max_overflow=-1)
        self._inode, self._process = 0, os.getpid()

    @contextmanager
    def connection(self) -> Iterator[sql.Connection]:
        """One transaction."""
        if self._process != os.getpid():  # SQLite's connections must not be used after a fork
            self._engine.dispose(close=False)
            self._process = os.getpid()
        if (inode := self.path.stat().st_ino if self.path.exists() else 0) != self._inode:
            self._engine.dispose()  # a repair has put a new file in its place
            self._inode = inode
        try:
            with self._engine.begin() as connection:
                yield connection
        except sql.exc.DBAPIError as error:
            code = getattr(error.orig, "sqlite_errorcode", 0)
            if code == sqlite3.SQLITE_FULL or code == sqlite3.SQLITE_IOERR_WRITE:
                raise storage_full() from None
            if code & 0xFF == sqlite3.SQLITE_BUSY:
                raise Shortage("Another process keeps the store's catalogue locked. Try again in a moment.") from None
            _require_handle()
            if code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise CatalogueDamaged(
                    "The store's catalogue is damaged. Rebuild it by `verify` with `repair`."
                ) from None
            raise UlamQuestError(
                f"The store's catalogue can't be used: {error.orig}. Check the data folder and its permissions."
            ) from None

    def close(self) -> None:
        self._engine.dispose()

    def has_tables(self) -> bool:
        if not self.path.exists():
            return False
        with self.connection() as connection:
            return sql.inspect(connection).has_table("alembic_version")

    def is_current(self) -> bool:
        """Whether no migration is due. It writes nothing, so a later release's store is left as it is."""
        if not self.has_tables():
            return False
        with self.connection() as connection:
            revision = connection.scalar(sql.text("SELECT version_num FROM alembic_version"))
        if revision not in REVISIONS:
            raise StoreTooNew(
                f"This store was written by a later release of ulamquest (its catalogue is at revision {revision}, "
                f"ours at {REVISIONS[-1]}). Upgrade ulamquest, or choose another data folder. Nothing was changed."
            )
        return bool(revision == REVISIONS[-1])

    def migrate(self) -> None:
        from alembic import command, config

        settings = config.Config()
        settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        with self.connection() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # Python's sqlite3 would commit each CREATE by itself
            settings.attributes["connection"] = connection
            command.upgrade(settings, "head")

    def is_sound(self) -> bool:
        with self.connection() as connection:
            return bool(connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok")

    def entry(self, name: str) -> Entry | None:
        with self.connection() as connection:
            row = connection.execute(_ENTRY, {"name": name}).first()
        return None if row is None else Entry(*row)

    def entries(self) -> list[Entry]:
        with self.connection() as connection:
            return [Entry(*row) for row in connection.execute(_ENTRIES)]

    def lists(self, folder: str) -> bool:
        with self.connection() as connection:
            return connection.scalar(sql.select(networks.c.name).where(networks.c.folder == folder)) is not None

    def descriptions(self, name: str | None = None) -> list[dict[str, Any]]:
        query = sql.select(networks.c.description).order_by(networks.c.name)
        with self.connection() as connection:
            return list(connection.scalars(query if name is None else query.where(networks.c.name == name)))

    def put(self, entry: Entry, description: dict[str, Any]) -> None:
        with self.connection() as connection:
            connection.execute(networks.delete().where(networks.c.name == entry.name))
            connection.execute(networks.insert().values(**entry._asdict(), description=description))

    def remove(self, name: str) -> None:
        with self.connection() as connection:
            connection.execute(networks.delete().where(networks.c.name == name))

    def stamp(self, folder: str, stamps: Stamps) -> None:
        with self.connection() as connection:
            connection.execute(networks.update().where(networks.c.folder == folder).values(stamps=stamps))
