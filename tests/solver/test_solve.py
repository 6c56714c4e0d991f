"""The public function, used as its documentation says."""

import math
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import fleetsweep
from fleetsweep import BusRates, Charger, Deadheads, InputError, Options, Problem, Rates, Rules, Tariff, Trips
from fleetsweep.solver.coordinator import tiny_cases

TRIPS = {
    "start_s": [3600, 14_400],
    "end_s": [7200, 18_000],
    "origin": 0,
    "destination": 0,
    "miles": 20,
    "kwh": 40,
}
ROADS = {"seconds": [[0, 600], [600, 0]], "miles": [[0, 5], [5, 0]], "kwh": [[0, 10], [10, 0]]}
RATES = Rates(BusRates(150, per_mile=3), BusRates(180, per_mile=1))
DIESEL_COST, ELECTRIC_COST = 150 + 3 * 50, 180 + 60  # The electric bus goes back once to charge.


def problem(trips=None, roads=None, **changes):
    parts = Trips(**TRIPS | (trips or {})), Deadheads(**ROADS | (roads or {}))
    return replace(Problem(*parts, [1], [Charger(1, 0, 100, 1)], Rules(70)), **changes)


@pytest.mark.parametrize("name", ["default", "exact"])
def test_it_returns_the_optimum_worked_by_hand_with_its_bound(name, replay):
    solution = fleetsweep.solve(problem(), RATES, options=Options(name))
    assert solution.status == "solved"
    assert solution.cost == pytest.approx(ELECTRIC_COST) == replay(problem(), RATES, solution.plan)
    assert 0.995 * ELECTRIC_COST <= solution.lower_bound <= ELECTRIC_COST
    assert solution.gap == pytest.approx(1 - solution.lower_bound / ELECTRIC_COST)


def test_shares_are_kept_and_an_impossible_one_is_an_answer():
    assert fleetsweep.solve(problem(), RATES, max_electric_share=0).cost == pytest.approx(DIESEL_COST)
    refused = fleetsweep.solve(problem({"kwh": 60}), RATES, min_electric_share=1)
    assert (refused.status, refused.plan, refused.cost, refused.gap) == ("infeasible", (), None, None)
    assert "range" in refused.reason


def test_a_tariff_is_billed_on_all_the_energy():
    nightly = problem(rules=Rules(70, overnight=True), tariff=Tariff([0.25] * 96))
    assert fleetsweep.solve(nightly, RATES).cost == pytest.approx(ELECTRIC_COST + 0.25 * 120)


def test_columns_of_a_data_frame_will_do():
    frame = pd.DataFrame(TRIPS).astype({"miles": "float64", "origin": "int32"})
    assert problem(dict(frame.items())).key == problem().key
    assert all(values.flags.writeable for values in vars(problem(dict(frame.items())).trips).values())


def test_the_default_options_are_the_default_settings():
    assert asdict(Options()) == fleetsweep.load_settings().solver.model_dump()


def test_it_loads_no_framework_and_writes_no_file(tmp_path):
    script = """
import sys, fleetsweep
from fleetsweep.solver.coordinator import tiny_cases
from fleetsweep.solver.warm_up import sample_case
case = sample_case()
assert fleetsweep.solve(case.problems[0], case.rates[0]).status == "solved"
print(sorted({"hydra", "omegaconf", "ray", "mlflow", "pandas", "fsspec"} & set(sys.modules)), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "[]"
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trips": {"start_s": [], "end_s": []}}, "at least one trip"),
        ({"trips": {"start_s": [14_400, 3600]}}, "sorted"),
        ({"trips": {"start_s": [0.5, 14_400]}}, "start_s must be whole"),
        ({"trips": {"end_s": [100, 18_000]}}, "from start_s on"),
        ({"trips": {"miles": [1, 2, 3]}}, r"Trips.miles .* shape \(2,\)"),
        ({"trips": {"origin": [0, 0.5]}}, "Trips.origin must be one whole number"),
        ({"trips": {"origin": ["a", "b"]}}, "Trips.origin"),
        ({"trips": {"kwh": math.nan}}, "finite"),
        ({"trips": {"destination": 2}}, "from 0 to 1"),
        ({"trips": {"origin": -1}}, "from 0 to 1"),
        ({"trips": {"garage": 1}}, "index garage_places"),
        ({"roads": {"miles": np.zeros((2, 3))}}, "Deadheads.miles"),
        ({"roads": {"kwh": -1}}, "not negative"),
        ({"roads": {"seconds": [[0, 0.5], [1, 0]]}}, "Round them up"),
        ({"chargers": [Charger(0, 0, 100, 1)]}, "at its place"),
        ({"chargers": [Charger(1, 0, 0, 1)]}, "power_kw"),
        ({"chargers": [Charger(1, 0, 100, -1)]}, "plugs"),
        ({"chargers": [Charger(1, 0, 100, 1, limit_kw=50)]}, "limit_kw"),
        ({"rules": Rules(0)}, "usable_kwh"),
        ({"rules": Rules(70, connect_s=-1)}, "times in Rules"),
        ({"tariff": Tariff([0.1] * 96)}, "overnight=True"),
        ({"rules": Rules(70, overnight=True), "tariff": Tariff([0.1] * 24)}, "96 rates"),
    ],
)
def test_a_malformed_problem_is_refused_with_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        fleetsweep.solve(problem(**changes), RATES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": Rates(BusRates(0), BusRates(1))}, "per_bus"),
        ({"rates": Rates(BusRates(1), BusRates(1, per_mile=-1))}, "not negative"),
        ({"min_electric_share": 20}, "min_electric_share"),
        ({"options": Options("best")}, "one of"),
        ({"options": Options(pricing_sweeps=1)}, "pricing_sweeps"),
        ({"options": Options(energy_steps=100)}, "multiple of 128"),
        ({"problem": problem(chargers=[Charger(1, 0, 100, 0, new_plug_cost=40)])}, "overnight"),
    ],
)
def test_other_bad_arguments_are_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        fleetsweep.solve(**{"problem": problem(), "rates": RATES} | arguments)


def test_a_day_that_fits_only_to_the_second_is_rescued_by_the_exact_solver(
    shuttle_problem, rates, short_pricing, checked_bill, monkeypatch
):
    # The bus is out from 3,010 s to 76,430 s. Its 400 kWh take until the second that it leaves again.
    problem = shuttle_problem([(3610, 75_830, 380)], usable_kwh=400.0, overnight=True)
    monkeypatch.setattr(tiny_cases, "MOST_TRIPS", 0)
    solution = fleetsweep.solve(problem, rates, 1.0, options=short_pricing)
    assert solution.cost == pytest.approx(180 + 0.5 * 30 + (72_220 + 1200) / 3600 + 400 * 0.125)
    checked_bill(problem, solution.plan)

    monkeypatch.setattr(tiny_cases, "MOST_RESCUED_TRIPS", 0)
    assert fleetsweep.solve(problem, rates, 1.0, options=short_pricing).status == "failed"
