"""The ranges in pyproject.toml, the check of them, and the tested versions in constraints.txt."""

import importlib
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from fleetsweep import InputError
from fleetsweep.config.schema import Tracking
from fleetsweep.execution.ray_session import ray_session
from fleetsweep.pipeline.start import run
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.util import libraries
from fleetsweep.util.libraries import untested_versions

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PINS = [Requirement(line) for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()]
CAPPED = ["llvmlite", "mlflow", "numba", "ray"]


def pinned(name):
    own = [pin for pin in PINS if pin.name == canonicalize_name(name)]
    return [Version(str(pin.specifier).removeprefix("==")) for pin in own]


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Puts a release's metadata ahead of the real one's."""

    def install(library, version):
        (folder := tmp_path / version / f"{library}-{version}.dist-info").mkdir(parents=True)
        (folder / "METADATA").write_text(f"Name: {library}\nVersion: {version}\n")
        monkeypatch.syspath_prepend(folder.parent)
        monkeypatch.delitem(sys.modules, library, raising=False)

    return install


def test_the_constraints_pin_every_dependency_within_its_range_and_name_no_place():
    assert all(str(pin.specifier).startswith("==") and not pin.url and not pin.extras for pin in PINS)
    extras = [text for texts in PROJECT["optional-dependencies"].values() for text in texts]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        if wanted.name != "fleetsweep":
            versions = pinned(wanted.name)
            assert versions, wanted
            assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize("library", CAPPED)
def test_a_patch_release_passes_and_the_release_after_the_tested_one_does_not(install, library):
    (tested,) = pinned(library)
    install(library, f"{tested.major}.{tested.minor}.99")
    assert untested_versions(library) is None
    for refused in (f"{tested.major}.{tested.minor + 1}.0rc1", f"{tested.major}.{tested.minor + 1}.0", "0.1"):
        install(library, refused)
        assert f"{library} {refused} is installed" in untested_versions(library)


def test_a_run_names_every_such_library_and_one_command_before_it_does_anything(install):
    install("ray", "9.0")
    install("mlflow", "8.0")
    message = r"mlflow 8.0 .* mlflow>=[\d.]+,<[\d.]+\. ray 9.0 .*\n.*pip install .*'mlflow>=\S+' 'ray>=\S+'$"
    with pytest.raises(InputError, match=message):
        run(None)


@pytest.mark.parametrize(
    ("library", "use"),
    [
        ("ray", lambda: ray_session(None).__enter__()),
        ("mlflow", lambda: Tracker(Tracking(uri=None))),
        ("numba", lambda: importlib.import_module("fleetsweep.solver.backend.version_check")),
        ("llvmlite", lambda: importlib.import_module("fleetsweep.solver.backend.version_check")),
    ],
)
def test_each_user_of_private_parts_checks_the_version_that_is_loaded(monkeypatch, library, use):
    monkeypatch.setitem(sys.modules, library, SimpleNamespace(__version__="9.0"))
    monkeypatch.delitem(sys.modules, "fleetsweep.solver.backend.version_check", raising=False)
    with pytest.raises(InputError, match=f"{library} 9.0 is installed"):
        use()


def test_outside_a_checkout_the_ranges_are_those_of_the_installed_package(monkeypatch, tmp_path):
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "other"\ndependencies = ["ray"]\n')
    (folder := tmp_path / "fleetsweep-1.dist-info").mkdir()
    (folder / "METADATA").write_text(
        "Name: fleetsweep\nRequires-Dist: ray<1.1,>=1\nRequires-Dist: ray[default]; extra == 'cluster'\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(libraries, "_CHECKOUT_PROJECT", tmp_path / "pyproject.toml")
    monkeypatch.setattr(libraries, "_requirements", libraries._requirements.__wrapped__)
    assert "only with ray>=1,<1.1." in untested_versions("ray")
