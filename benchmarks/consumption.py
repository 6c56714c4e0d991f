"""`auto` consumption on the feeds, beside what their agencies report; and `calibrate` on measured days.

python benchmarks/consumption.py

Both fuels are worked out on the miles and hours of the diesel optimum under `profile=planning`. The battery's
figure is at the meter, as the agencies' is, and has no heating or cooling.
"""

import pandas as pd
from agencies import DATA, NTD_IDS, diesel_plan

from fleetsweep import calibrate
from fleetsweep.validation.fleet import driving_of


def our_figures(agency: str) -> tuple[float, float, float]:
    """Miles an hour out of the garage, miles a gallon, and kWh a mile."""
    plan, settings = diesel_plan(agency, "profile=planning")
    assert plan.totals, plan.reason
    miles, hours, hours_out = driving_of(plan.tables["activities"])[["miles", "hours", "hours_out"]].sum()
    bus = settings.electric_bus
    kwh = (bus.kwh_per_mile * miles + bus.kwh_per_hour * hours) / settings.chargers.efficiency
    return miles / hours_out, miles / plan.totals.diesel_gallons, kwh / miles


def ratio(amount: float, per: float) -> str:
    return f"{amount / per:.2f}" if amount and per else ""


if __name__ == "__main__":
    reports = pd.read_csv(DATA / "data" / "ntd_bus_2022.csv").drop_duplicates("ntd_id").set_index("ntd_id")
    print("| Feed | mph | Reported | mpg | Reported | kWh a mile | Reported | On battery miles |")
    print("|---" * 8 + "|")
    for agency, ntd_id in NTD_IDS.items():
        (mph, mpg, kwh_per_mile), own = our_figures(agency), reports.loc[ntd_id]
        print(
            f"| `{agency}` | {mph:.1f} | {own['miles'] / own['hours']:.1f} | {mpg:.2f} "
            f"| {ratio(own['diesel_miles'], own['diesel_gallons'])} | {kwh_per_mile:.2f} "
            f"| {ratio(own['battery_kwh'], own['battery_miles'])} | {own['battery_miles']:,} |",
            flush=True,
        )
    found = calibrate(DATA / "data" / "ztbus_2019_2021.csv")
    print(f"\nZurich's later days: mean error {found.error:.1%}; of a flat figure, {found.flat_error:.1%}")
