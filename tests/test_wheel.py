import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_configs_are_inside_the_only_package(unpacked):
    def configs(parent):
        return sorted(path.relative_to(parent) for path in (parent / "conf").rglob("*.yaml"))

    assert [path.name for path in unpacked.iterdir() if path.suffix != ".dist-info"] == ["fleetsweep"]
    assert configs(unpacked / "fleetsweep") == configs(ROOT)
    packed, own = ({path.name for path in top.glob("fleetsweep/report/assets/*")} for top in (unpacked, ROOT))
    assert packed == own


def test_the_wheel_finds_its_configs_from_another_folder(unpacked, tmp_path):
    script = "import fleetsweep as f; print(f.__file__, f.load_settings(['agency=kat']).agency.name, end='')"
    environment = {**os.environ, "PYTHONPATH": str(unpacked)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert printed == f"{unpacked / 'fleetsweep' / '__init__.py'} kat"
