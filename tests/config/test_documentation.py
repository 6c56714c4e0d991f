import re
from pathlib import Path

import yaml

from fleetsweep import load_settings
from fleetsweep.config.keys import all_keys, flatten
from fleetsweep.config.schema import Garage, Tariff

DOCS = Path(__file__).resolve().parents[2] / "docs"


def documented():
    """The cells of each row of a table of keys, by key."""
    lines = (DOCS / "configuration.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if line.startswith("| `")]
    return {row[0].strip("`"): row[1:] for row in rows if len(row) == 5}


def test_every_key_is_documented_in_full_and_no_other():
    rows = documented()
    assert set(rows) == {*all_keys(), *(f"agency.garages.N.{name}" for name in Garage.model_fields)}
    assert all(all(cells) for cells in rows.values())


def test_the_documented_defaults_are_the_real_ones():
    actual = flatten(load_settings(["agency=custom", "agency.feed=my.zip"]).public())
    actual |= flatten(load_settings().transition.model_dump(mode="json"), "transition.")
    by_name = ("transition.min_electric_purchases", "transition.min_electric_fleet", "transition.garages")
    actual |= {
        key: {} for key in ("sweep.grid", "sweep.one_at_a_time", "fleet.classes", "fleet.types", *by_name)
    }
    actual = {key: value for key, value in actual.items() if not key.startswith("cost.fuels.")}
    del actual["agency.name"], actual["agency.feed"]
    actual |= flatten(Tariff().model_dump(mode="json"), "cost.tariff.")
    rows = documented()
    assert {key: yaml.safe_load(rows[key][0].strip("`")) for key in actual} == actual


def test_the_example_agency_file_loads(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", (DOCS / "own-agency.md").read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "agency").mkdir()
    (tmp_path / "agency" / "rivertown.yaml").write_text(example[1], encoding="utf-8")
    garages = load_settings(["agency=rivertown"], tmp_path).agency.garages
    assert [garage.chargers for garage in garages] == [12, None]
