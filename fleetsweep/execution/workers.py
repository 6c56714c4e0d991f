"""Runs tasks on Ray's workers."""

import logging
import pickle
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleetsweep.errors import InputError
from fleetsweep.execution.ray_session import ray_session
from fleetsweep.execution.serialisation import Sender, deserialised
from fleetsweep.solver.runner import Failure, Task
from fleetsweep.util.collector import collect_seldom
from fleetsweep.util.progress import OnProgress, no_progress
from fleetsweep.util.source_digest import package_digest

if TYPE_CHECKING:  # Workers load this module, and have no use for the settings.
    from fleetsweep.config.schema import Ray

log = logging.getLogger(__name__)

RETRIES = 3
_IN_FLIGHT_PER_CPU = 2
_POLL_S = 1.0


@contextmanager
def ray_workers(settings: "Ray", on_progress: OnProgress = no_progress) -> Iterator["Workers"]:
    with ray_session(settings), closing(Workers(on_progress)) as workers:
        yield workers


class Workers:
    def __init__(self, on_progress: OnProgress) -> None:
        import ray

        self._on_progress = on_progress
        self._remote = ray.remote(num_cpus=1, max_retries=RETRIES)(_run_task)
        self._sender = Sender(ray.put)
        self._cpus, self._counted_at = -1, -_POLL_S

    def close(self) -> None:
        """Free what was sent, since a caller's own Ray session lives on."""
        self._sender.close()

    def __call__(self, stage: str, tasks: Sequence[Task[Any]]) -> list[tuple[Any, float]]:
        """As a `Runner` that keeps no checkpoints."""
        ended = {index: (result, seconds) for index, result, seconds in self.finish(stage, tasks)}
        return [ended[index] for index in range(len(tasks))]

    def finish(self, stage: str, tasks: Sequence[Task[Any]]) -> Iterator[tuple[int, Any, float]]:
        """Each task's index, result or `Failure`, and seconds, as it ends. The largest start first."""
        import ray

        waiting = sorted(range(len(tasks)), key=lambda index: (len(tasks[index].problem.trips), -index))
        order = waiting[::-1]
        running: dict[Any, int] = {}
        task_seconds: dict[int, float] = {}
        started, causes = time.perf_counter(), set()
        while waiting or running:
            self._on_progress(stage, len(task_seconds), len(tasks))
            # Ray keeps no order among queued tasks, so only a few are queued.
            while waiting and len(running) < self._room():
                index = waiting.pop()
                running[self._submit(tasks[index])] = index
            for finished in ray.wait(list(running), timeout=_POLL_S)[0]:
                index = running.pop(finished)
                result, task_seconds[index] = _collected(finished)
                if isinstance(result, Failure) and result.reason not in causes:
                    causes.add(result.reason)
                    log.warning("%s: %s", stage, result.reason)
                yield index, result, task_seconds[index]
            self._room()  # Warns if the last worker has left.
        self._sender.end_stage()
        if tasks:
            self._on_progress(stage, len(tasks), len(tasks))
            timing = {"stage": stage, "task_seconds": [task_seconds[index] for index in order]}
            seconds = time.perf_counter() - started
            log.debug("%s took %.1f s.", stage, seconds, extra=timing | {"seconds": seconds})

    def _room(self) -> int:
        """How many tasks may be in flight. A cluster grows and shrinks, so its CPUs are counted anew."""
        import ray

        if time.monotonic() - self._counted_at >= _POLL_S:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            if cpus == 0 != self._cpus:
                log.warning("The Ray cluster has no CPUs. Waiting for a worker to join.")
            self._cpus, self._counted_at = cpus, time.monotonic()
        return _IN_FLIGHT_PER_CPU * max(1, self._cpus)

    def _submit(self, task: Task[Any]) -> Any:
        from ray import cloudpickle

        self._sender.keep(vars(task.problem.trips).values())
        self._sender.keep(vars(task.problem.deadheads).values())
        pickled, shared = self._sender.serialised((task.problem, *task.arguments))
        function = cloudpickle.dumps(task.function)  # type: ignore[no-untyped-call]
        return self._remote.remote(package_digest(), function, pickled, *shared)


def _run_task(driver_digest: str, function: bytes, pickled: bytes, *shared: bytes) -> bytes:
    if driver_digest != package_digest():
        raise ImportError("its fleetsweep is another version")
    collect_seldom()
    work, arguments, started = pickle.loads(function), deserialised(pickled, shared), time.perf_counter()
    try:
        result = work(*arguments)
    except MemoryError:
        result = _out_of_memory()
    except Exception as error:  # Tasks are deterministic, so another try would end the same way.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        result = Failure(f"A task raised {type(error).__name__} in {where}: {error}"[:500])
    return pickle.dumps((result, time.perf_counter() - started))


def _collected(finished: Any) -> tuple[Any, float]:
    import ray
    from ray import exceptions

    try:
        result, seconds = pickle.loads(ray.get(finished))
    except exceptions.OutOfMemoryError:
        return _out_of_memory(), 0.0
    except (exceptions.RayTaskError, exceptions.RuntimeEnvSetupError) as error:
        if isinstance(getattr(error, "cause", None), exceptions.ObjectLostError):
            return Failure("A task's input was lost with a node. Run the same command again."), 0.0
        cause = str(error).strip().splitlines()[-1]
        raise InputError(
            f"A Ray worker cannot run fleetsweep ({cause}). Install this version on every node."
        ) from None
    except (exceptions.WorkerCrashedError, exceptions.NodeDiedError, exceptions.ObjectLostError):
        advice = "If the system killed it for want of memory, run fewer workers on each machine."
        return Failure(f"A task lost its worker {RETRIES + 1} times. {advice}"), 0.0
    return result, seconds


def _out_of_memory() -> Failure:
    return Failure("A task ran out of memory. Run fewer workers on each machine, or split the garage.")
