"""Starts or joins Ray. Only this module and `tasks` touch it."""

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fleetsweep.errors import InputError
from fleetsweep.redact import redact
from fleetsweep.settings import Ray

_CONNECT_TIMEOUT_S = 5
# Ray already runs one task per core.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_LOCAL_ONLY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, this binds Ray to loopback.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Otherwise `uv run` uploads the working folder.
}
# The driver reads this. The default is to retry a task that runs out of memory without end.
_OOM_RETRIES = {"RAY_task_oom_retries": "3"}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def ray_session(settings: Ray) -> Iterator[None]:
    """The caller's Ray session if any, else the cluster at `ray.address`, else a private Ray."""
    address = None if settings.address == "local" else settings.address
    # Ray reads its switches as it is imported.
    with _environment(_OOM_RETRIES | ({} if address else _LOCAL_ONLY)):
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

    with tempfile.TemporaryDirectory(prefix="fleetsweep-ray-") as home:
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
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "PYTHONUSERBASE": site.getuserbase(),
        }
        # The caller may have imported Ray before the switches were set.
        ray_constants.ENABLE_RAY_CLUSTER = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        try:
            with _environment(_LOCAL_ONLY | _OOM_RETRIES | _ONE_THREAD | private_home), _interrupt_deferred():
                ray.init(address="local", num_cpus=cpus, include_dashboard=False, **_QUIET)
            yield
        finally:
            with _interrupt_deferred():
                ray.shutdown()
            AuthenticationTokenLoader.instance().reset_cache()
            ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(  # type: ignore[attr-defined, no-untyped-call]
                ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR, not ray_constants.IS_WINDOWS_OR_OSX
            )


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        try:
            if address != "auto":  # Ray itself would keep trying for minutes.
                url = urlsplit(address if "://" in address else f"//{address}")
                socket.create_connection((url.hostname, url.port or 0), _CONNECT_TIMEOUT_S).close()
            with _environment(_OOM_RETRIES):
                ray.init(address=address, runtime_env={"env_vars": _ONE_THREAD}, **_QUIET)
        except (OSError, ValueError, ray.exceptions.AuthenticationError) as error:
            raise InputError(
                redact(f"The Ray cluster at ray.address={address} cannot be joined ({error}). ")
                + "Give the head node's host:port, or leave ray.address out to run on this machine."
            ) from None
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)
        yield
    finally:
        ray.shutdown()


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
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
