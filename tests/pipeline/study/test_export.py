from dataclasses import replace

import pandas as pd
import pytest

from fleetsweep import InputError, export_plan, read_results
from fleetsweep.cli import main


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def exported(output, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    assert main(["export", str(output / "hill"), "--to", str(folder)]) == 0
    return folder


def test_blocks_list_each_day_in_order_and_keep_formulas_as_text(exported, names):
    blocks = read(exported / "blocks.csv")
    electric = blocks[blocks["bus_type"] == "electric"]
    in_service = electric[electric["activity"] == "revenue_trip"]
    assert in_service["start_time"].tolist() == [f"{hour:02}:00:00" for hour in (6, 8, 10, 15, 17, 19)]
    assert electric["sequence"].tolist() == [str(k + 1) for k in range(len(electric))]
    assert set(blocks["route_short_name"]) == {"", names[0], f"'{names[1]}"}


def test_trips_txt_changes_only_the_block_ids_of_the_planned_day(exported):
    trips, blocks = read(exported / "trips.txt"), read(exported / "blocks.csv")
    assert list(trips) == ["route_id", "service_id", "trip_id", "block_id", "trip_headsign"]
    assert trips.iloc[-1].tolist() == ["long", "sun", "sunday", "007", "Church"]
    assert trips.iloc[-2][["trip_id", "trip_headsign"]].tolist() == ["-short", "To town, via C"]
    ours = blocks.groupby("bus_type")["block_id"].first()
    assert trips["block_id"][:-1].tolist() == [ours["electric"]] * 6 + [ours["diesel"]]


def test_a_new_block_id_never_joins_one_of_the_feed(output, exported, tmp_path):
    again = replace(read_results(output / "hill"), feed_trips=read(exported / "trips.txt"))
    blocks, _ = export_plan(again, tmp_path)
    made_up = set(read(blocks)["block_id"]) - set(again.trips["block_id"])
    assert made_up
    assert made_up.isdisjoint(again.feed_trips["block_id"])


def test_a_template_trip_on_several_buses_gets_no_block(output, tmp_path, caplog):
    blocks, trips = map(read, export_plan(read_results(output / "dale"), tmp_path))
    assert trips.set_index("trip_id")["block_id"]["-short"] == ""
    assert blocks["block_id"][blocks["route_id"] == "short"].nunique() == 2
    assert "frequencies.txt" in caplog.text


def test_an_export_replaces_nothing_and_names_the_scenarios(output, exported, tmp_path):
    results = read_results(output / "hill")
    with pytest.raises(InputError, match="exists already"):
        export_plan(results, exported)
    with pytest.raises(InputError, match=r"Choose one of: diesel_only, fleet\.electric\.price=500000"):
        export_plan(results, tmp_path, "cheapest")
