"""Opens the experiment, and creates it and its SQLite file where they are missing."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy import Connection, Engine, event

from fleetsweep.tracking.address import sqlite_file, sqlite_uri
from fleetsweep.tracking.schema import bring_up_to_date
from fleetsweep.util.writing import written_whole

EXPERIMENT = "fleetsweep"
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


def open_experiment(uri: str, tell: Callable[[str], None]) -> tuple[MlflowClient, str]:
    """A client, and the experiment's id. `tell` gets what the user must know."""
    artifacts = None  # A server has a place of its own for them.
    if database := sqlite_file(uri):
        if not database.exists():
            _create_database(database)
        artifacts = (database.parent / "mlartifacts").as_uri()
    bring_up_to_date(uri, tell)
    client = MlflowClient(uri)
    if (experiment := client.get_experiment_by_name(EXPERIMENT)) is None:
        try:
            return client, client.create_experiment(EXPERIMENT, artifacts, _EXPERIMENT_TAGS)
        except MlflowException:  # Another run may have been quicker.
            if (experiment := client.get_experiment_by_name(EXPERIMENT)) is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise MlflowException(
            f"the experiment {EXPERIMENT} was deleted; restore it with `mlflow experiments restore -x "
            f"{experiment.experiment_id}`, or clear it away with `mlflow gc`"
        )
    return client, experiment.experiment_id


def _create_database(database: Path) -> None:
    """Build it aside: MLflow cannot open a database whose creation was interrupted."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        dir=database.parent, prefix=".mlflow-", ignore_cleanup_errors=True
    ) as aside:
        draft = Path(aside) / database.name
        with _connections_closed():
            MlflowClient(sqlite_uri(draft)).search_experiments(max_results=1)
        try:
            database.hardlink_to(draft)  # Unlike a rename, this never replaces another run's database.
        except OSError:
            if not database.exists():
                with written_whole(database) as copy:
                    shutil.copyfile(draft, copy)


@contextmanager
def _connections_closed() -> Iterator[None]:
    """MLflow keeps its connections for ever, and Windows cannot delete a file that is open."""
    engines: set[Engine] = set()

    def remember(connection: Connection) -> None:
        engines.add(connection.engine)

    event.listen(Engine, "engine_connect", remember)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", remember)
        for engine in engines:
            engine.dispose()
