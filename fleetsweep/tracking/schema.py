"""Looks at a database before MLflow does, since MLflow would migrate an older one unasked."""

import filecmp
import itertools
import shutil
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import mlflow
from alembic.script import ScriptDirectory
from mlflow.store.db import utils as mlflow_db
from sqlalchemy import Engine, NullPool, StaticPool, create_engine, inspect

from fleetsweep.tracking.messages import UnusableDatabaseError

_DIALECTS = ("sqlite", "postgresql", "mysql", "mssql")
_BUSY_TIMEOUT_S = 60
_ELSEWHERE = "or give another tracking.uri"


class _OneTransaction(sqlite3.Connection):
    """MLflow commits each step of a migration, and cannot open a database that it left between two."""

    def commit(self) -> None:
        pass

    def rollback(self) -> None:
        pass


def bring_up_to_date(uri: str, tell: Callable[[str], None]) -> None:
    """Copy an older SQLite file, tell the user, and migrate it. Refuse any other schema but MLflow's own."""
    if uri.partition(":")[0].partition("+")[0] not in _DIALECTS:
        return
    engine = create_engine(uri, poolclass=NullPool)
    if not _is_older(engine):
        return
    if engine.dialect.name != "sqlite":
        raise UnusableDatabaseError(
            f"its schema is older than MLflow {mlflow.__version__}'s, and others may depend on that. "
            f"Back it up and run `mlflow db upgrade` on it, {_ELSEWHERE}, such as its MLflow server's"
        )
    _migrate(Path(str(engine.url.database)), tell)


def _is_older(engine: Engine) -> bool:
    if (revision := mlflow_db._get_schema_version(engine)) is None:
        return inspect(engine).has_table("experiments")  # The first releases kept no revision.
    migrations = ScriptDirectory.from_config(mlflow_db._get_alembic_config(""))
    if revision == migrations.get_current_head():
        return False
    if all(known.revision != revision for known in migrations.walk_revisions()):
        raise UnusableDatabaseError(
            f"it was written by an MLflow newer than {mlflow.__version__}, or by another program, and is "
            f"left as it is. Serve it with that MLflow and give the server's address, {_ELSEWHERE}"
        )
    return True


def _migrate(database: Path, tell: Callable[[str], None]) -> None:
    """Wholly or not at all. No other process can write between the copy and the end."""
    with closing(
        sqlite3.connect(database, _BUSY_TIMEOUT_S, isolation_level=None, factory=_OneTransaction)
    ) as connection:
        engine = create_engine("sqlite://", creator=lambda: connection, poolclass=StaticPool)
        connection.execute("BEGIN IMMEDIATE")
        if not _is_older(engine):  # Another run was quicker.
            return
        try:
            copy = _copy_of(database)
        except (OSError, sqlite3.Error) as error:
            raise UnusableDatabaseError(
                "its schema is older, and is left as it is, because no copy could be kept beside it "
                f"({getattr(error, 'strerror', None) or error}). Mend that, {_ELSEWHERE}"
            ) from None
        tell(
            f"{database} is being migrated to the schema of MLflow {mlflow.__version__}, which an older "
            f"MLflow may not open. A copy of it as it was is kept in {copy}. To go back, put the copy in "
            "its place, and give fleetsweep another tracking.uri."
        )
        try:
            mlflow_db._initialize_tables(engine)
            connection.execute("COMMIT")
        except Exception as error:
            cause = str(error).strip().partition("\n")[0][:150]
            raise UnusableDatabaseError(
                f"its migration failed ({cause}), so it is left as it was. Mend that, {_ELSEWHERE}"
            ) from None


def _copy_of(database: Path) -> Path:
    """By SQLite's own means, since a copy of the file would miss what is still in its write-ahead log."""
    with tempfile.TemporaryDirectory(dir=database.parent, prefix=".mlflow-") as aside:
        draft = Path(aside, database.name)
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as target:
            source.backup(target)
        shutil.copymode(database, draft)
        names = (f"{database.name}.backup-{number}" for number in itertools.count(1))
        for copy in map(database.with_name, names):
            if not copy.exists():
                draft.rename(copy)
                break
            if filecmp.cmp(draft, copy, shallow=False):  # From a migration that was stopped.
                break
    return copy
