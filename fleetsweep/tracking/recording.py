"""Brings MLflow to hold one sweep exactly once, whatever part of it is there already.

MLflow has no locks and no unique keys. So a writer adds what is missing, looks again, and repeats until
nothing is left to do. Of duplicates, every writer keeps the oldest, so two never delete each other's choice.
"""

import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run
from mlflow.exceptions import MlflowException

from fleetsweep.tracking.address import sqlite_file
from fleetsweep.tracking.bulk import insert_runs
from fleetsweep.tracking.messages import (
    ANSWER_KEY,
    FAILURES,
    INPUTS_KEY,
    PATIENCE_S,
    STRESS_KEY,
    STRESS_PREFIX,
    Draft,
    points_of,
)
from fleetsweep.tracking.probe import probe

_PARENT_TAG = "mlflow.parentRunId"
_WHOLE = ("FINISHED", "FAILED")  # A run gets one of these last of all.
_PAGE = 1000
_BATCH = 100
_THREADS = 4
_MAX_PASSES = 12
_MAX_ERRORS_WITHOUT_PROGRESS = 3
_SLOWEST_BYTES_PER_S = 100_000


class _Found(NamedTuple):
    """What matters of a run in MLflow. The oldest sorts first."""

    start_ms: int
    run_id: str
    status: str
    answer_key: str
    failures: int
    stress_key: str


class Recording:
    def __init__(
        self,
        client: MlflowClient,
        experiment_id: str,
        parent: Draft,
        children: Callable[[], Iterator[Draft]],
        say: Callable[..., None],
    ) -> None:
        self._client, self._experiment_id = client, experiment_id
        self._parent, self._children, self._say = parent, children, say
        self._answer_key, self._failures = parent["tags"][ANSWER_KEY], int(parent["tags"][FAILURES])
        self._database = sqlite_file(client.tracking_uri)
        self._parent_id, self._done = "", 0

    def complete(self, folders: Sequence[str]) -> str:
        """Returns the parent's id. The folders' files become its artifacts."""
        try:
            self._converge(folders)
        except ConnectionError:
            raise
        except BaseException:
            with suppress(Exception):
                if self._parent_id and self._client.get_run(self._parent_id).info.status == "RUNNING":
                    self._client.set_terminated(self._parent_id, "KILLED")
            raise
        return self._parent_id

    def _converge(self, folders: Sequence[str]) -> None:
        errors, most_done = 0, 0
        for _ in range(_MAX_PASSES):
            try:
                if self._pass(folders):
                    return
            except Exception:  # A reply cut short, say, or another writer at the same run.
                probe(self._client.tracking_uri)
                errors = 1 if self._done > most_done else errors + 1
                most_done = max(most_done, self._done)
                if errors == _MAX_ERRORS_WITHOUT_PROGRESS:
                    raise
                time.sleep(random.uniform(0, errors))
        raise MlflowException("its runs keep changing, or failing to be written")

    def _pass(self, folders: Sequence[str]) -> bool:
        """Whether the sweep is now whole."""
        sweeps = self._search(INPUTS_KEY, self._parent["tags"][INPUTS_KEY])
        same = [run for run in sweeps if run.answer_key == self._answer_key]
        better = [run for run in sweeps if run.failures < self._failures and run.status in _WHOLE]
        if self._parent_id and self._parent_id not in (run.run_id for run in sweeps):
            self._discard(self._parent_id)  # Another writer deleted it while this one added children.
            self._parent_id = ""
        if better:
            for run in same:
                self._discard(run.run_id)
            self._parent_id = min(better, key=lambda run: run.failures).run_id
            return True
        if not same:
            self._parent_id = self._create(self._parent).info.run_id
            return False
        parent, self._parent_id = same[0], same[0].run_id
        if not self._mend_children():
            return False
        if parent.status not in _WHOLE:
            self._upload(folders)
            self._fill(self._client.get_run(parent.run_id), self._parent)
        if _lacks_stress_test(parent, self._parent):
            self._upload(folders)
            self._add_stress_test(parent.run_id, self._parent)
        for run in sweeps:
            superseded = run.failures and (run.failures, parent.start_ms) > (self._failures, run.start_ms)
            if run in same[1:] or (superseded and run != parent):
                self._discard(run.run_id)
            elif run != parent and run.status == "RUNNING":
                self._close(run.run_id)
        return True

    def _mend_children(self) -> bool:
        """Whether they were all there, whole, and once each."""
        found = defaultdict(list)
        for run in self._search(_PARENT_TAG, self._parent_id):
            found[run.answer_key].append(run)
        drafts, were_right, self._done = self._children(), True, 0
        while batch := list(islice(drafts, _BATCH)):
            missing: list[Draft] = []
            jobs: list[Callable[[], None]] = []
            for draft in batch:
                if not (runs := found.get(draft["tags"][ANSWER_KEY])):
                    missing.append(draft | {"tags": draft["tags"] | {_PARENT_TAG: self._parent_id}})
                    continue
                jobs += [partial(self._delete, run) for run in runs[1:]]
                if runs[0].status not in _WHOLE:
                    jobs.append(partial(self._finish, runs[0].run_id, draft))
                elif _lacks_stress_test(runs[0], draft):
                    jobs.append(partial(self._add_stress_test, runs[0].run_id, draft))
            were_right &= not missing and not jobs
            if missing and not self._inserted_at_once(missing):
                jobs += [partial(self._add, draft) for draft in missing]
            self._run_all(jobs)
            self._done += len(batch)
            self._say(done=self._done)
        return were_right

    def _inserted_at_once(self, drafts: Sequence[Draft]) -> bool:
        if self._database is None:
            return False
        artifacts = self._client.get_experiment(self._experiment_id).artifact_location
        return insert_runs(self._database, self._experiment_id, artifacts, drafts)

    def _run_all(self, jobs: Iterable[Callable[[], None]]) -> None:
        pool = ThreadPoolExecutor(1 if self._database else _THREADS)
        try:
            for future in [pool.submit(job) for job in jobs]:
                future.result()
                self._say()
        finally:
            pool.shutdown(cancel_futures=True)

    def _add(self, draft: Draft) -> None:
        self._fill(self._create(draft), draft)

    def _finish(self, run_id: str, draft: Draft) -> None:
        self._fill(self._client.get_run(run_id), draft)

    def _add_stress_test(self, run_id: str, draft: Draft) -> None:
        """Its values become the latest. The tag goes last, so that an interrupted addition is repeated."""
        time_ms = int(time.time() * 1000)
        points = (point for point in points_of(draft) if point[0].startswith(STRESS_PREFIX))
        self._client.log_batch(
            run_id, [Metric(k, value, time_ms, step) for k, step, value in points], synchronous=True
        )
        self._client.set_tag(run_id, STRESS_KEY, draft["tags"][STRESS_KEY], synchronous=True)

    def _create(self, draft: Draft) -> Run:
        return self._client.create_run(self._experiment_id, tags=draft["tags"], run_name=draft["name"])

    def _fill(self, run: Run, draft: Draft) -> None:
        """What the run has, it keeps: a parameter cannot change, and `output` or `seconds` may have."""
        has, time_ms = run.data, run.info.start_time
        metrics = [
            Metric(k, value, time_ms, step) for k, step, value in points_of(draft) if k not in has.metrics
        ]
        params = [Param(key, text) for key, text in draft["params"].items() if key not in has.params]
        try:
            self._client.log_batch(run.info.run_id, metrics, params, synchronous=True)
            self._client.set_terminated(run.info.run_id, draft["status"])
        except MlflowException as error:
            if error.error_code not in ("INVALID_PARAMETER_VALUE", "BAD_REQUEST"):
                raise
            now = self._client.get_run(run.info.run_id)
            if now.info.lifecycle_stage != "active":  # Another writer found it to be a duplicate.
                return
            if len(now.data.params) + len(now.data.metrics) == len(has.params) + len(has.metrics):
                raise
            self._fill(now, draft)

    def _upload(self, folders: Sequence[str]) -> None:
        for folder in map(Path, folders):
            for file in filter(Path.is_file, sorted(folder.rglob("*"))):
                self._say(patience_s=PATIENCE_S + file.stat().st_size / _SLOWEST_BYTES_PER_S)
                within = file.parent.relative_to(folder).as_posix()
                self._client.log_artifact(self._parent_id, str(file), None if within == "." else within)

    def _discard(self, parent_id: str) -> None:
        """The parent goes last, so that an interruption leaves no child that cannot be found."""
        self._run_all(partial(self._delete, run) for run in self._search(_PARENT_TAG, parent_id))
        self._delete(_found(self._client.get_run(parent_id)))

    def _delete(self, run: _Found) -> None:
        if run.status == "RUNNING":
            with suppress(MlflowException):  # It may be deleted already.
                self._client.set_terminated(run.run_id, "KILLED")
        self._client.delete_run(run.run_id)

    def _close(self, parent_id: str) -> None:
        """Of a half-written sweep with another answer. If its writer still lives, that finishes it."""
        for run in self._search(_PARENT_TAG, parent_id, " and attributes.status = 'RUNNING'"):
            self._client.set_terminated(run.run_id, "KILLED")
        if self._client.get_run(parent_id).info.status == "RUNNING":
            self._client.set_terminated(parent_id, "KILLED")

    def _search(self, tag: str, key: str, condition: str = "") -> list[_Found]:
        """Runs that are not deleted, oldest first. `key` is a hash or a run's id, never a user's text."""
        query, token = f"tags.`{tag}` = '{key}'{condition}", None
        found: dict[str, _Found] = {}  # Pages are offsets, so a run can come twice while another writer adds.
        while True:
            page = self._client.search_runs([self._experiment_id], query, max_results=_PAGE, page_token=token)
            found |= {run.info.run_id: _found(run) for run in page}
            self._say()
            if not (token := page.token):
                return sorted(found.values())


def _found(run: Run) -> _Found:
    info, tags = run.info, run.data.tags
    answer = tags.get(ANSWER_KEY, ""), int(tags.get(FAILURES, 0)), tags.get(STRESS_KEY, "")
    return _Found(info.start_time, info.run_id, info.status, *answer)


def _lacks_stress_test(run: _Found, draft: Draft) -> bool:
    return bool(draft["tags"].get(STRESS_KEY, run.stress_key) != run.stress_key)
