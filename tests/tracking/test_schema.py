"""A database that another release of MLflow wrote."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from fleetsweep.config.schema import Tracking
from fleetsweep.tracking.messages import UnusableDatabaseError
from fleetsweep.tracking.tracker import Tracker

pytestmark = pytest.mark.slow

OLD_REVISION = "4465047574b1"


@pytest.fixture(scope="module")
def schema():
    from fleetsweep.tracking import schema  # It loads MLflow.

    return schema


@pytest.fixture(scope="module")
def old_original(tmp_path_factory, schema):
    from alembic import command

    path = tmp_path_factory.mktemp("old") / "mlflow.db"
    engine = schema.create_engine(f"sqlite:///{path}", poolclass=schema.NullPool)
    schema.mlflow_db.InitialBase.metadata.create_all(engine)
    config = schema.mlflow_db._get_alembic_config(str(engine.url))
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, OLD_REVISION)
    query(path, "INSERT INTO experiments (name, lifecycle_stage) VALUES ('mine', 'active')")
    return path


@pytest.fixture
def old(old_original, tmp_path):
    return shutil.copyfile(old_original, tmp_path / "mlflow.db")


def query(database, statement):
    with closing(sqlite3.connect(database)) as db, db:
        return [row[0] for row in db.execute(statement)]


def dump(database):
    with closing(sqlite3.connect(database)) as db:
        return list(db.iterdump())


def test_an_older_file_is_copied_and_the_user_is_told_once(old, schema, caplog):
    (earlier := old.with_name("mlflow.db.backup-1")).write_text("an earlier copy")
    with closing(sqlite3.connect(old, isolation_level=None)) as other:
        other.execute("PRAGMA journal_mode=WAL")  # So this row is not in the file itself.
        other.execute("INSERT INTO experiments (name, lifecycle_stage) VALUES ('logged', 'active')")
        before = dump(old)
        with Tracker(Tracking(uri=str(old))) as tracker:
            tracker.wait_until_connected()
    copy = old.with_name("mlflow.db.backup-2")
    assert (dump(copy), earlier.read_text()) == (before, "an earlier copy")
    assert [f"kept in {copy}." in message for message in caplog.messages] == [True]
    assert {"mine", "logged", "fleetsweep"} <= set(query(old, "SELECT name FROM experiments"))
    schema.bring_up_to_date(f"sqlite:///{old}", pytest.fail)
    assert sorted(old.parent.glob("*backup*")) == [earlier, copy]


def test_without_a_copy_there_is_no_migration(old, schema, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    before = old.read_bytes()
    monkeypatch.setattr(schema.shutil, "copymode", full)
    with pytest.raises(UnusableDatabaseError, match=r"no copy could be kept.*disk is full"):
        schema.bring_up_to_date(f"sqlite:///{old}", pytest.fail)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (before, [old])


def test_a_migration_that_fails_half_way_changes_nothing_and_piles_up_no_copies(old, schema):
    query(old, "CREATE TABLE webhooks (in_the_way)")
    before = dump(old)
    for _ in range(2):
        with pytest.raises(UnusableDatabaseError, match=r"migration failed.*webhooks"):
            schema.bring_up_to_date(f"sqlite:///{old}", lambda notice: None)
    assert dump(old) == before
    assert sorted(path.name for path in old.parent.iterdir()) == ["mlflow.db", "mlflow.db.backup-1"]


def test_a_newer_database_is_left_alone(old, schema):
    query(old, "UPDATE alembic_version SET version_num = 'ffffffffffff'")
    before = old.read_bytes()
    with pytest.raises(UnusableDatabaseError, match="an MLflow newer than"):
        schema.bring_up_to_date(f"sqlite:///{old}", pytest.fail)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (before, [old])


def test_a_servers_older_database_is_never_migrated(old, schema, monkeypatch):
    """The file stands in for the server."""
    engine = schema.create_engine(f"sqlite:///{old}", poolclass=schema.NullPool)
    monkeypatch.setattr(engine.dialect, "name", "postgresql")
    monkeypatch.setattr(schema, "create_engine", lambda *_, **__: engine)
    with pytest.raises(UnusableDatabaseError, match="Back it up and run `mlflow db upgrade`"):
        schema.bring_up_to_date("postgresql+psycopg2://127.0.0.1/mlflow", pytest.fail)
    assert query(old, "SELECT * FROM alembic_version") == [OLD_REVISION]
