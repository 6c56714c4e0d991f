"""Stand-ins for containers, made of Linux namespaces, and the Compose stack run in them.

Each has its own address, host name, processes and scratch disk, on a network with no way out.
So the commands of docker/ and jobs/ run as they are written, and nothing outlives the tests.
"""

import ctypes
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
_TIMEOUT_S = 600  # Only so that a hang fails a test.
_SUBNET = "10.213.0"
_NAMES = ["postgres", "s3", "bucket", "mlflow", "ray-head", "worker1", "worker2", "worker3", "laptop"]
_POSTGRES = sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1:]
_PATH = os.pathsep.join(map(str, [Path(sys.executable).parent, *_POSTGRES, os.defpath, "/usr/sbin", "/sbin"]))
_CLONE_NEWNET = 0x40000000


def _wait_for(condition, what):
    deadline = time.monotonic() + _TIMEOUT_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


class Process(subprocess.Popen):
    def __init__(self, arguments, log, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__(arguments, stdin=subprocess.DEVNULL, stdout=file, stderr=file, **options)

    @property
    def output(self):
        return self._log.read_text()

    def finish(self, status=0):
        assert self.wait(_TIMEOUT_S) == status, self.output
        return self.output

    def until(self, condition, what):
        """Wait for a condition, which must come about before this process ends."""

        def while_running():
            ended = self.poll() is not None
            found = condition()
            assert found or not ended, f"ended before {what}:\n{self.output}"
            return found

        return _wait_for(while_running, what)


class Container:
    def __init__(self, name, folder, scratch, environment):
        self.name, self.scratch, self._folder, self._started = name, scratch, folder, []
        cache = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
        self.environment = {
            **{name: os.environ[name] for name in ("NUMBA_CACHE_DIR",) if name in os.environ},
            **{"PATH": _PATH, "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": cache, "LANG": "C.UTF-8"},
            **dict.fromkeys(["HOME", "TMPDIR"], scratch),
            "PYTHONUNBUFFERED": "1",
            **environment,
        }
        setup = f"""set -e; hostname {name}; ip link set lo up
            mount -t tmpfs none {scratch}; mount -t tmpfs none /dev/shm
            mount --bind {folder}/hosts /etc/hosts; mount --bind {folder}/resolv.conf /etc/resolv.conf
            echo ready; read"""
        # It ends when its input closes, even if pytest is killed; and the kernel then ends all inside.
        self._holder = subprocess.Popen(
            [*shlex.split("unshare --net --uts --pid --fork --kill-child --mount-proc bash -c"), setup],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"PATH": _PATH},
        )
        assert self._holder.stdout.readline() == b"ready\n"
        (self._first,) = psutil.Process(self._holder.pid).children()
        self.pid = self._first.pid

    def start(self, *command, **environment):
        enter = shlex.split(f"nsenter --target {self.pid} --net --uts --pid --mount env -C {self.scratch}")
        log = self._folder / f"{self.name}-{len(self._started)}.log"
        self._started.append(Process([*enter, *map(str, command)], log, env=self.environment | environment))
        return self._started[-1]

    def run(self, *command, status=0, **environment):
        return self.start(*command, **environment).finish(status)

    def processes(self, containing=""):
        """Those that are alive inside and have this text in their command line, the first one aside."""
        own, found = Path(f"/proc/{self.pid}/ns/pid").readlink(), []
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if pid != self.pid and Path(f"/proc/{pid}/ns/pid").readlink() == own:
                    process = psutil.Process(pid)
                    if (command := " ".join(process.cmdline())) and containing in command:
                        found.append(process)
        return found

    @contextmanager
    def entered(self):
        """Sockets that this thread opens meanwhile are the container's, as with a published port."""
        setns = ctypes.CDLL(None).setns
        with Path("/proc/thread-self/ns/net").open() as own, Path(f"/proc/{self.pid}/ns/net").open() as other:
            assert setns(other.fileno(), _CLONE_NEWNET) == 0
            try:
                yield
            finally:
                setns(own.fileno(), _CLONE_NEWNET)

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            self._first.kill()
        for process in self._started:
            process.wait(_TIMEOUT_S)
        with self._holder:  # Closes its pipes, and waits for it.
            pass


@contextmanager
def _network(folder):
    """Yields a function that makes a container, by one of `_NAMES`, on a bridge that they share."""
    tools = ["unshare", "nsenter", "setpriv", "ip", "strace", "wget", "initdb"]
    lacking = [tool for tool in tools if not shutil.which(tool, path=_PATH)]
    probe = shlex.split("unshare --net --pid --fork --mount-proc ip link add name a type veth peer name b")
    if not lacking and subprocess.run(probe, env={"PATH": _PATH}, capture_output=True).returncode:
        lacking = ["root's right to make namespaces"]
    if lacking:
        (pytest.fail if os.environ.get("FLEETSWEEP_REQUIRE_CLUSTER") else pytest.skip)(f"needs {lacking}")
    addresses = {name: f"{_SUBNET}.{number}" for number, name in enumerate(_NAMES, 2)}
    hosts = {"localhost": "127.0.0.1", **addresses}
    (folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in hosts.items()))
    (folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
    with ExitStack() as cleanup:
        # Not under pytest's folder: PostgreSQL's user must reach it, and Ray's socket paths be short.
        scratch = cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))
        switch = Container("switch", folder, scratch, {})
        cleanup.callback(switch.kill)
        switch.run("sh", "-ec", f"ip link add name lan up type bridge; ip addr add {_SUBNET}.1/24 dev lan")

        def container(name, environment=()):
            made = Container(name, folder, scratch, dict(environment))
            cleanup.callback(made.kill)
            port = f"port{made.pid}"
            cable = f"ip link add name {port} type veth peer name eth0 netns /proc/{made.pid}/ns/net"
            enter = ["nsenter", "--target", str(switch.pid), "--net", "sh", "-ec"]
            subprocess.run(
                [*enter, f"{cable}; ip link set {port} master lan up"], env={"PATH": _PATH}, check=True
            )
            plug_in = f"ip addr add {addresses[name]}/24 dev eth0; ip link set eth0 up"
            made.run("sh", "-ec", f"{plug_in}; ip route add default via {_SUBNET}.1")
            return made

        yield container


class Stack:
    """docker/compose.yaml. Debian's PostgreSQL and moto stand in for the two images that are not ours."""

    def __init__(self, new_container):
        self._new_container, self.containers, self._serving = new_container, {}, {}
        names = ["RAY_AUTH_TOKEN", "POSTGRES_PASSWORD", "S3_ACCESS_KEY", "S3_SECRET_KEY"]
        self.secrets = {name: secrets.token_hex(16) for name in names}
        values = self.secrets | {"MLFLOW_WORKERS": "1"}
        text = re.sub(
            r"\$\{(\w+):([?-])(.*?)\}",
            lambda match: values[match[1]] if match[2] == "?" else values.get(match[1], match[3]),
            (ROOT / "docker/compose.yaml").read_text(),
        )
        self._services = yaml.safe_load(text.replace("$$", "$"))["services"]

    def __getitem__(self, name):
        return self.containers[name]

    def create(self, name, environment):
        """A container with the image's variables and home."""
        dockerfile = (ROOT / "docker/Dockerfile").read_text()
        image = dict(re.findall(r"^ENV (\w+)=(.*)", dockerfile, re.MULTILINE))
        self.containers[name] = self._new_container(name, image | environment)
        self[name].run("sh", "-c", re.search(r"^RUN (.* > ~/.*)", dockerfile, re.MULTILINE)[1])
        return self[name]

    def start(self, service, name=None, command=None):
        definition = self._services[service]
        container = self.create(name or service, definition["environment"])
        process = container.start(*(command or shlex.split(definition["command"])))
        self._serving[container.name] = service, process
        return process

    def wait_until_healthy(self, name, test=None, restarts=3):
        """Restarts it as Compose would: on a busy machine, Ray can miss its own time limits."""
        service, process = self._serving[name]
        kind, *command = test or self._services[service]["healthcheck"]["test"]
        checks = [["sh", "-c", *command] if kind == "CMD-SHELL" else command]
        if service == "ray-head":  # Until its client server is up, it may yet give up.
            checks.append(["bash", "-c", ": < /dev/tcp/ray-head/10001"])

        def has_settled():
            is_healthy = all(self[name].start(*check).wait(_TIMEOUT_S) == 0 for check in checks)
            return is_healthy or process.poll() is not None or time.sleep(0.5)

        _wait_for(has_settled, f"{name} to be healthy")
        if process.poll() is not None:
            assert restarts > 0, process.output
            assert service.startswith("ray"), process.output
            self[name].kill()
            self.start(service, name)
            self.wait_until_healthy(name, test, restarts - 1)

    def up(self):
        postgres = """echo "$POSTGRES_PASSWORD" > password
            initdb -D data --no-sync --auth=scram-sha-256 --username="$POSTGRES_USER" --pwfile=password
            echo "CREATE DATABASE $POSTGRES_DB" | postgres --single -D data postgres
            echo 'host all all samenet scram-sha-256' >> data/pg_hba.conf
            exec postgres -D data -h '*' -k ''"""
        self.start("postgres", command=["setpriv", "--reuid=postgres", "sh", "-ec", postgres])
        self.start("s3", command=["moto_server", "--host=0.0.0.0", "--port=7070"])
        self.start("ray-head")
        self.wait_until_healthy("ray-head")
        self.wait_until_healthy("postgres")
        self.start("mlflow")
        for name in ("worker1", "worker2"):
            self.start("ray-worker", name)
        self.wait_until_healthy("s3", ["CMD", "wget", "-qO-", "http://127.0.0.1:7070/moto-api/"])
        self.start("bucket").finish()
        self["bucket"].run(*shlex.split(self._services["bucket"]["command"]))  # As on every later `up`.
        for name in ("worker1", "worker2", "mlflow"):
            self.wait_until_healthy(name)
        token = {"RAY_AUTH_TOKEN": self.secrets["RAY_AUTH_TOKEN"]}
        self.create("laptop", token | {"RAY_API_SERVER_ADDRESS": "http://ray-head:8265"})


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def wait_for():
    return _wait_for


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with _network(tmp_path_factory.mktemp("stack")) as new_container:
        stack = Stack(new_container)
        stack.up()
        yield stack


@pytest.fixture
def laptop(tmp_path):
    """A machine on a network, with none of the image's settings."""
    with _network(tmp_path) as new_container:
        yield new_container("laptop")


@pytest.fixture(scope="session")
def sweep():
    """The demo, with just enough work for a kill to land in the middle of it."""
    effort = ["solver.cuts_per_trip=1", "solver.pricing_rounds=1", "solver.pricing_sweeps=12"]
    return [
        "agency=demo",
        "sweep=single",
        "sweep.grid.fleet.electric.price=[520000, 600000, 680000]",
        *effort,
    ]


@pytest.fixture(scope="session")
def strace():
    """Logs every address that a command, or any descendant, connects, sends or listens to."""
    return shlex.split(
        "strace -f --seccomp-bpf -qq -yy -s0 -e signal=none -e connect,listen,sendto,sendmsg,sendmmsg -o"
    )


@pytest.fixture(scope="session")
def local_run(tmp_path_factory, sweep, strace):
    """The folder of a default run: its `results`, its `log`, and the `trace` of its use of the network."""
    folder = tmp_path_factory.mktemp("local")
    with _network(folder) as new_container:
        command = [*strace, "trace", "python", "-m", "fleetsweep", *sweep]
        (folder / "log").write_text(new_container("laptop").run("env", "-C", folder, *command))
    return folder


@pytest.fixture(scope="session")
def driver():
    """A command that runs one task as the pipeline would: `driver ADDRESS EXPRESSION`."""
    return ["python", "-P", Path(__file__).with_name("driver.py")]
