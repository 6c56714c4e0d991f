"""Starts or joins Ray."""

import logging
import os
import secrets
import signal
import site
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from fleetsweep.errors import InputError
from fleetsweep.execution.job import JOB_CONFIG_VARIABLE, job_runtime_env
from fleetsweep.util.cache_folder import cache_root
from fleetsweep.util.libraries import untested_versions
from fleetsweep.util.redact import redact
from fleetsweep.util.replaced import replaced

if TYPE_CHECKING:
    from fleetsweep.config.schema import Ray

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 5
_START_ATTEMPTS = 3
_CLIENT_ATTEMPTS = 4
# A socket's path may have 103 bytes on macOS and 107 on Linux, and Ray adds up to 70.
_MAX_TMPDIR_BYTES = 33
_SHORT_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")
# Ray already runs one task per core.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_LOCAL_ONLY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, this binds Ray to loopback.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Otherwise `uv run` uploads the working folder.
}
# The default is to retry a task that runs out of memory without end. The process that submits a task reads
# this: the driver or, under ray://, its proxy on the head, which gets it from the runtime environment.
_OOM_RETRIES = {"RAY_task_oom_retries": "3"}
# The autoscaler, the forwarder of logs and the dashboard each take a second to start, and do nothing here.
_IDLE_PROCESSES = ("start_monitor", "start_log_monitor", "start_api_server")
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def ray_session(settings: "Ray") -> Iterator[None]:
    """The caller's Ray session if any, else the cluster at `ray.address` or the job's, else a private Ray."""
    if fault := untested_versions("ray"):
        raise InputError(fault)
    address = None if settings.address == "local" else settings.address
    # Outside a job, RAY_ADDRESS is left over from some other use of Ray as often as not.
    if settings.address is None and job_runtime_env() is not None:
        address = os.environ.get("RAY_ADDRESS", "auto")
    # Ray reads its switches as it is imported.
    with _environment(_OOM_RETRIES if address else {**_OOM_RETRIES, **_LOCAL_ONLY}):
        import ray

    if ray.is_initialized():
        yield
        return
    with _joined(address) if address else _private_ray(settings.cpus):
        yield


@contextmanager
def _private_ray(cpus: int | None) -> Iterator[None]:
    """A Ray that listens on loopback only and calls nothing outside."""
    import ray
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    # Windows cannot delete a file that one of Ray's processes still has open.
    with (
        tempfile.TemporaryDirectory(prefix="fleetsweep-ray-", ignore_cleanup_errors=True) as home,
        _short_temporary_folder() as sockets,
    ):
        # Unless it finds this file in its home, Ray asks cloud metadata services where it is running.
        (Path(home) / "ray_bootstrap_config.yaml").write_text("{}\n")
        # Ray would make a token itself, but announces it, and then keeps it for later clusters too.
        token = Path(home) / ".ray" / "auth_token"
        token.parent.mkdir(mode=0o700)
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32))
        AuthenticationTokenLoader.instance().reset_cache()
        private_home = {
            "HOME": home,
            "USERPROFILE": home,
            "XDG_CACHE_HOME": str(cache_root()),
            **sockets,
            "PYTHONUSERBASE": site.getuserbase(),
            JOB_CONFIG_VARIABLE: None,  # It names files that only the job's cluster has.
        }
        # The caller may have imported Ray before the switches were set.
        ray_constants.ENABLE_RAY_CLUSTER = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        try:
            with _environment(_LOCAL_ONLY | _OOM_RETRIES | _ONE_THREAD | private_home), _interrupt_deferred():
                _start(cpus)
            yield
        finally:
            with _interrupt_deferred():
                ray.shutdown()
            AuthenticationTokenLoader.instance().reset_cache()
            ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(  # type: ignore[attr-defined, no-untyped-call]
                ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR, not ray_constants.IS_WINDOWS_OR_OSX
            )


@contextmanager
def _short_temporary_folder() -> Iterator[dict[str, str]]:
    """The variable that moves Ray's files, if its sockets' paths would be too long where they usually are."""
    usual = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR", "")
    short = [folder for folder in _SHORT_FOLDERS if os.access(folder, os.W_OK | os.X_OK)]
    if len(os.fsencode(usual)) <= _MAX_TMPDIR_BYTES or not short or sys.platform == "win32":
        yield {}
        return
    with tempfile.TemporaryDirectory(prefix="fs-", dir=short[0], ignore_cleanup_errors=True) as folder:
        yield {"RAY_TMPDIR": folder}


def _start(cpus: int | None) -> None:
    """Ray gives its processes a fixed time to come up, which a busy machine can miss."""
    import ray
    from ray._private.node import Node

    for attempt in range(1, _START_ATTEMPTS + 1):
        try:
            with replaced(Node, **dict.fromkeys(_IDLE_PROCESSES, lambda *_, **__: None)):
                ray.init(address="local", num_cpus=cpus, include_dashboard=False, **_QUIET)
            return
        except Exception as error:  # Ray raises a bare `Exception` for this.
            # Ray keeps no hold on a node that failed to start, so `shutdown` would leave its processes.
            owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
            if node := next((owner for owner in owners if isinstance(owner, Node)), None):
                node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
            ray.shutdown()
            is_timeout = isinstance(error, TimeoutError) or "timed out" in str(error).lower()
            if not is_timeout or attempt == _START_ATTEMPTS:
                raise
            log.warning("Ray did not start in time, perhaps because the machine is busy. Trying again.")


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray
    from ray._private.services import find_node_ids

    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        try:
            if address != "auto":  # Ray itself would keep trying for minutes.
                url = urlsplit(address if "://" in address else f"//{address}")
                socket.create_connection((url.hostname, url.port or 0), _CONNECT_TIMEOUT_S).close()
                # Ray would wait for a node here, in silence.
                if not url.scheme and not find_node_ids():  # type: ignore[no-untyped-call]
                    raise ValueError("no Ray node runs on this machine")
            # Ray refuses a variable that the job sets too.
            taken = (job_runtime_env() or {}).get("env_vars", {})
            variables = {
                name: text for name, text in (_ONE_THREAD | _OOM_RETRIES).items() if name not in taken
            }
            with _environment(_OOM_RETRIES):
                _connect(address, variables)
        except (OSError, ValueError, ray.exceptions.AuthenticationError) as error:
            raise InputError(
                redact(f"The Ray cluster at ray.address={address} cannot be joined ({error}). ")
                + "Give the head's host:6379 on one of its nodes or ray://host:10001 elsewhere, with its "
                "token in RAY_AUTH_TOKEN; or leave ray.address out to run on this machine."
            ) from None
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)
        yield
    finally:
        ray.shutdown()


def _connect(address: str, variables: dict[str, str]) -> None:
    """Under ray://, the head forks a server for each client, and a race in gRPC sometimes kills it."""
    import ray

    for attempt in range(1, _CLIENT_ATTEMPTS + 1):
        try:
            ray.init(address=address, runtime_env={"env_vars": variables}, **_QUIET)
            return
        except ConnectionAbortedError:
            if attempt == _CLIENT_ATTEMPTS:
                raise
            ray.shutdown()
            log.warning("The Ray head could not start a server for this client. Trying again.")


@contextmanager
def _environment(values: Mapping[str, str | None]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    _set_variables(values)
    try:
        yield
    finally:
        _set_variables(before)


def _set_variables(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back, since a Ray that is half started or half stopped leaves processes behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():  # This also undoes Ray's own SIGTERM handler.
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])
