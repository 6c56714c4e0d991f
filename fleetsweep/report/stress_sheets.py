"""The workbook's sheets of the stress test."""

import pandas as pd

from fleetsweep.report.reliability import block_risks, shown_scenario
from fleetsweep.report.transition_sheets import named
from fleetsweep.results import Results

_SHARES = {"below_reserve_share": "Below the reserve", "flat_share": "Flat"}


def _summary(results: Results) -> pd.DataFrame:
    rows = results.stress_summary.merge(results.scenarios[["scenario", "total_cost"]], on="scenario")
    rows[list(_SHARES)] *= 1000
    rows[["late_share", "energy_sd", "delay_sd"]] *= 100
    headings = {
        "scenario": "Scenario",
        "total_cost": "Agency's cost ($ a day)",
        "battery_buses": "Battery buses in service (buses)",
        **{key: f"{name} (bus-days in 1,000)" for key, name in _SHARES.items()},
        "late_share": "Late departures (% of trips)",
        "fault_flat_buses": "Most that one plug's fault stops (buses)",
        "days": "Tested (days)",
        "energy_sd": "Spread of consumption (%)",
        "delay_sd": "Spread of trip times (%)",
    }
    return named(rows, headings, results.settings.units.currency)


def _blocks(results: Results) -> pd.DataFrame:
    rows = block_risks(results, str(shown_scenario(results)))
    rows[list(_SHARES)] *= 1000
    headings = {
        "scenario": "Scenario",
        "vehicle_id": "Block",
        **{key: f"{name} (days in 1,000)" for key, name in _SHARES.items()},
        "lowest_kwh_p05": "Lowest battery on 1 day in 20 (kWh)",
        "routes": "Routes",
    }
    return named(rows, headings)


STRESS_SHEETS = {"Stress test": _summary, "Blocks at risk": _blocks}
