import pytest

# 40 miles and four hours of driving, with half an hour at the stop: 80 kWh, and 40 or 100 more for heating.
DAY = [("6:00", "8:00", 20), ("8:30", "10:30", 20)]


def test_heating_and_wear_shorten_the_range(sweep):
    # Without a plug, a cold day needs a bus for each trip, and on a very cold one each trip takes 90 kWh.
    found = sweep(
        DAY,
        "agency.garages.0.chargers=0",
        "fleet.min_electric_share=1",
        "sweep.grid.fleet=[default,cold,very_cold]",
    )
    assert found.mixed["electric_buses"].tolist() == [1, 2, 2]
    assert found.mixed["electricity_kwh"].tolist() == pytest.approx([100, 150, 225])
    assert found.mixed["total_cost"].tolist() == pytest.approx([537.6, 1043.6, 1052.6])


def test_paid_time_has_a_baseline_of_its_own(sweep):
    # The stop is at the garage, where standing is unpaid.
    found = sweep(DAY, "sweep.grid.cost=[default,labour]")
    assert found.baselines["total_cost"].tolist() == pytest.approx([575.2, 575.2 + 160])
    assert found.mixed["saving"].tolist() == pytest.approx([37.6 / 575.2, 37.6 / 735.2])


def test_fuel_energy_and_carbon(sweep):
    found = sweep(DAY, "fleet.diesel.mpg=4", "sweep.grid.cost.co2_kg_per_kwh=[0.373,0.1]")
    assert found.baselines[["diesel_gallons", "electricity_kwh", "co2_kg"]].iloc[0].tolist() == pytest.approx(
        [10, 0, 102.1]
    )
    assert found.mixed["co2_kg"].tolist() == pytest.approx([37.3, 10])


def test_a_held_share_prices_every_mix(sweep):
    # An electric bus costs $30 more, and saves $0.94 a mile.
    trips = [("8:00", "9:00", miles) for miles in (10, 20, 40, 45)]
    shares = "sweep.grid.fleet.min_electric_share=[0,0.2,0.45,0.7,1]"
    found = sweep(trips, "sweep=electrification", shares, "fleet.electric.price=530000")
    assert found.mixed["electric_buses"].tolist() == [0, 1, 2, 3, 4]
    over_diesel = found.mixed["total_cost"] - found.baselines["total_cost"].item()
    assert over_diesel.tolist() == pytest.approx([0, -12.3, -19.9, -8.7, 11.9])


def test_keeping_blocks_is_compared_with_reoptimising(sweep):
    # As blocked, one bus drives 60 miles and the other 20. Swapped, each drives 40, which is in range.
    morning, afternoon = ("6:00", "8:00"), ("8:00", "10:00")
    trips = [
        (*times, miles, "r", block)
        for times in (morning, afternoon)
        for miles, block in ((30, "a"), (10, "b"))
    ]
    found = sweep(trips, "sweep.grid.solver=[default,keep_blocks]")
    free, kept = found.mixed.to_dict("records")
    assert (free["total_cost"], kept["total_cost"]) == pytest.approx((1075.2, 1000 + 112.8 + 18.8))
    assert (kept["reoptimised_cost"], kept["reoptimised_electric_buses"]) == pytest.approx((1075.2, 2))
    assert kept["reoptimised_saving"] == pytest.approx(56.4 / 1131.6)
    assert found.mixed["electric_buses_min"].isna().tolist() == [False, True]
    assert found.blocks.set_index("block_id")["result"].to_dict() == {"a": "diesel", "b": "electric"}
