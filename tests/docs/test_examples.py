"""Runs the code blocks of each page, in order, in a folder of its own."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import boto3
import nbformat
import pytest
from nbclient import NotebookClient

import fleetsweep
import fleetsweep.demo.feed
from fleetsweep.cli import main
from fleetsweep.cli.parsers import parse

pytestmark = pytest.mark.slow

# How a command begins, and what covers it instead. Any other command that is not known fails its page.
NOT_RUN = {
    "uv venv": ".ci/run makes such an environment",
    "source .venv/bin/activate": "these tests are in one",
    "uv pip install": "needs an index; .ci/run installs, and tests/test_wheel.py tries the wheel",
    "uv run --extra dev pytest": "is this suite",
    "docker": "needs an engine; tests/cluster runs the services' own commands",
    "kubectl": "needs Kubernetes; tests/cluster checks the pods and runs the entrypoint",
    "ray up": "needs machines to reach by SSH; tests/cluster checks the file",
    "ray dashboard": "needs the cluster of `ray up`",
}
NOT_CODE = {"text", "math"}
LEAST_EFFORT = ["solver.cuts_per_trip=0.05", "solver.min_searches=1", "solver.pricing_rounds=0"]
DEMO_ROUTES = 4


def lighter(arguments):
    """The least effort, and only two points of each long sweep."""
    ends = ["sweep.grid.fleet.electric.price=[500000,700000]"]
    if "sweep=margin" in arguments:
        arguments = [*arguments, "sweep.grid.fleet.design_day.energy_margin=[0,0.1]"]
    if "sweep=disruption" in arguments:
        arguments = [
            *arguments,
            "sweep.grid.cost.block_change=[0,100]",
            "sweep.grid.fleet.min_electric_share=[1]",
        ]
        arguments.append("profile.explain=false")
    return [*arguments, *LEAST_EFFORT, *(ends if {"sweep=cost", "sweep=paper"} & set(arguments) else [])]


def code_blocks(tokens):
    """Each block's language, its code, and the paragraph before it."""
    before = ""
    for token in tokens:
        if token.type == "inline":
            before = token.content
        elif token.type in ("fence", "code_block") and token.info not in NOT_CODE:
            yield token.info, token.content, before


class Reader:
    """Does what a page says. Ray, MLflow and S3 are asked for when an example first needs them."""

    def __init__(self, request, monkeypatch):
        self.fixture, self.monkeypatch = request.getfixturevalue, monkeypatch
        self.python_names = {}

    def yaml(self, code, before):
        paths = re.findall(r"[\w/]+\.yaml", before)
        assert paths, f"the paragraph before this block does not name its file:\n{code}"
        (path := Path(paths[-1])).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code, encoding="utf-8")
        assert main(["check", f"--config-dir={path.parents[1]}", f"{path.parent.name}={path.stem}"]) == 0

    def csv(self, code, before):
        """It is saved if the paragraph before it ends with its name."""
        if named := re.search(r"`(\w+\.csv)`:$", before):
            Path(named[1]).write_text(code, encoding="utf-8")

    def python(self, code, _):
        self.start_services()
        load_settings = fleetsweep.load_settings
        with self.monkeypatch.context() as patch:
            patch.setattr(
                fleetsweep,
                "load_settings",
                lambda overrides, *rest: load_settings(lighter(overrides), *rest),
            )
            exec(code, self.python_names)

    def sh(self, code, _):
        # A line that begins with a bracket is a subshell, which ends with the next such bracket.
        for subshell, line in re.findall(r"^(\((?s:.*?)\))$|^(.+)$", code, re.MULTILINE):
            if subshell:
                subprocess.run(["sh", "-ec", subshell], check=True)
                continue
            for command in line.split(" && "):
                self.command(command)

    def command(self, text):
        program, *arguments = shlex.split(text, comments=True)
        if program == "fleetsweep":
            self.fleetsweep(arguments)
        elif text.startswith("uv run fleetsweep "):
            self.fleetsweep(arguments[2:])
        elif [program, *arguments[:1]] == ["python", "-c"]:
            exec(arguments[1], {})
        elif program == "jobs/submit.sh":  # tests/cluster submits with it. It passes its arguments on.
            self.fleetsweep([*arguments, "--dry-run"])
        elif program == "export":  # In a shell of its own, since the values are examples.
            subprocess.run(["sh", "-ec", text], check=True)
        else:
            assert any(f"{text} ".startswith(f"{start} ") for start in NOT_RUN), f"unknown command: {text}"

    def fleetsweep(self, arguments):
        if "--help" in arguments:
            with pytest.raises(SystemExit, match=r"^0$"):
                main(arguments)
            return
        arguments = list(map(self.stand_in, arguments))
        given = parse(arguments)
        solves = given.action.__name__ == "run" and not (given.dry_run or given.show_config)
        if solves or arguments[0] == "upload":
            self.start_services()
        capsys = self.fixture("capsys")
        capsys.readouterr()
        status = main(lighter(arguments) if solves else arguments)
        printed = capsys.readouterr()
        assert status == 0, f"fleetsweep {shlex.join(arguments)}\n{printed.out}{printed.err}"
        if solves:  # A run also succeeds without MLflow, but then leaves this line out.
            assert "\nMLflow: " in printed.out, printed.err

    def stand_in(self, argument):
        """An example's hosts become ours. Its `ray.address` can stay, as a run uses the caller's session."""
        if argument.startswith("tracking.uri="):
            return f"tracking.uri={self.fixture('shared_mlflow')}"
        if "s3://" in argument:
            bucket = self.fixture("bucket")
            argument = re.sub(r"s3://[^/]+", bucket, argument)
            if key := argument.partition(f"agency.feed={bucket}/")[2]:
                boto3.Session().client("s3").upload_file("my.zip", bucket.removeprefix("s3://"), key)
        return argument

    def start_services(self):
        for name in ("shared_mlflow", "shared_ray", "small_pictures"):
            self.fixture(name)


@pytest.fixture
def reader(request, monkeypatch, tmp_path, readers_files, loopback_only):
    for name, content in readers_files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    (tmp_path / "docker").mkdir()
    monkeypatch.chdir(tmp_path)
    # The whole town is solved in tests/pipeline.
    monkeypatch.setattr(fleetsweep.demo.feed, "ROUTES", fleetsweep.demo.feed.ROUTES[:DEMO_ROUTES])
    return Reader(request, monkeypatch)


def test_the_examples_run(page, tokens_of, reader, root):
    # What a page takes from an earlier one.
    if page.name in ("mlflow.md", "stress.md"):
        shutil.copytree(root / "tests/storage/stored/format_2/demo", "results/demo")
    if page.name == "energy.md":
        rows = (f"{100 + 7 * (k % 9)},{8 + k % 4},{250 + 12 * (k % 9) + 6 * (k % 4)}" for k in range(40))
        Path("telematics.csv").write_text("\n".join(["miles,hours,kwh", *rows]))
    if page.name == "report.md":
        Path("my_conf/agency/rivertown.yaml").write_text("name: rivertown\nfeed: rivertown.zip\n")

    for language, code, before in code_blocks(tokens_of(page)):
        assert language in ("sh", "python", "yaml", "csv"), f"a block of unknown language:\n{code}"
        getattr(reader, language)(code, before)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("make install", "unknown command"),
        ("uv venv && dockerd", "unknown command"),
        ("fleetsweep check agency=bbb fleet.electric.prize=1", "is not a setting"),
    ],
)
def test_a_wrong_example_fails(reader, line, complaint):
    with pytest.raises(AssertionError, match=complaint):
        reader.sh(line, "")


def test_the_examples_of_solve_print_what_their_page_shows(root, tokens_of, capsys):
    fences = [token.content for token in tokens_of(root / "docs/python.md") if token.type == "fence"]
    names = {}
    assert fences
    for code, shown in zip(fences[::2], fences[1::2], strict=True):
        exec(code, names)
        assert capsys.readouterr().out == shown


@pytest.mark.filterwarnings("ignore:.*unclosed", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_notebook_runs(root, tmp_path):
    notebook = nbformat.read(root / "docs/own_problem.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.km = client.create_kernel_manager()
    client.km.transport, client.km.ip = "ipc", str(tmp_path / "kernel")  # No port is opened.
    cells = [cell for cell in client.execute(cleanup_kc=True).cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in cells)
