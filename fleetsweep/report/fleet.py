"""Sentences on the types of bus, for a run that has more than the two built-in ones or owns some."""

import pandas as pd

from fleetsweep.config.schema import BUILT_IN, BatteryBus, Bus
from fleetsweep.report.bus_words import fuel_name, power_source
from fleetsweep.report.decision import is_a_purchase
from fleetsweep.report.grid import settings_of, words_of
from fleetsweep.report.labels import buses_text, capitalised, listing
from fleetsweep.report.sites import headline_rows
from fleetsweep.results import Results
from fleetsweep.util.wording import counted
from fleetsweep.validation.fleet import fleet_of, new_stations


def types_in_service(results: Results) -> list[str]:
    """In any scenario, with the built-in types first."""
    used = dict.fromkeys(results.fleet["vehicle_type"])
    return [name for name in dict.fromkeys([*BUILT_IN, *used]) if name in used]


def counts_text(rows: pd.DataFrame, column: str) -> str:
    """Such as `12 cng buses and 1 long_range bus`."""
    counts = (
        rows.groupby("vehicle_type", sort=False)[column].sum().sort_values(ascending=False, kind="stable")
    )
    return listing([buses_text(count, str(name)) for name, count in counts.items() if count])


def fleet_advice(results: Results) -> str:
    """In lower case, so that it can follow a condition."""
    fleet, settings = headline_rows(results, "fleet"), settings_of(results, results.headline)
    if is_a_purchase(settings):
        advice = f"own {counts_text(fleet, 'to_own')}."
    else:
        advice = f"run {counts_text(fleet, 'in_service')} in service."
    if fleet["to_buy"].equals(fleet["to_own"]):
        return advice
    if not fleet["to_buy"].any():
        return f"{advice} The agency has all of them already."
    return f"{advice} Beyond those that the agency has, buy {counts_text(fleet, 'to_buy')}."


def type_sentences(results: Results) -> list[str]:
    """Of the headline scenario: its stations, the types that it passes over, and what it is compared with."""
    if not words_of(results).has_types or results.row(results.headline)["status"] != "solved":
        return []
    return [*_stations(results), *_unused_types(results), *_baseline(results)]


def _stations(results: Results) -> list[str]:
    settings = settings_of(results, results.headline)
    stations = new_stations(fleet_of(headline_rows(results, "activities"), results.trips, settings), settings)
    built = [
        f"a {fuel_name(fuel)} station at {garage} ({settings.units.money(price)})"
        for garage, fuel in stations
        if (price := settings.cost.fuels[fuel].station_price)
    ]
    return [f"The plan builds {listing(built)}."] if built else []


def _described(bus: Bus) -> str:
    if isinstance(bus, BatteryBus) or bus.name != bus.fuel:
        return f"{bus.name} ({power_source(bus)})"
    return bus.name


def _unused_types(results: Results) -> list[str]:
    settings, fleet = settings_of(results, results.headline), headline_rows(results, "fleet")
    used, sentences = fleet.groupby(["bus_class", "vehicle_type"])["to_own"].sum(), []
    on_sale = {bus.name: _described(bus) for bus in reversed(settings.every_bus) if bus.for_sale}
    if unused := [text for name, text in on_sale.items() if name not in set(fleet["vehicle_type"])]:
        sentences.append(f"For sale, but not chosen: {listing(unused[::-1])}.")
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if (idle := bus.total_owned - used.get((bus_class, bus.name), 0)) > 0:
                owned = counted(bus.total_owned, f"{bus.name} bus", f"{bus.name} buses")
                sentences.append(f"Of the agency's {owned}, the plan has no use for {idle:,}.")
    return sentences


def _baseline(results: Results) -> list[str]:
    baseline = results.row(results.row(results.headline)["baseline"])
    if baseline["status"] != "solved":
        return []
    runs = counts_text(results.plan_tables["fleet"].of(baseline["scenario"]), "in_service")
    name = capitalised(f"the {words_of(results).baseline_fleet}")
    return [f"{name} is the best that buys no zero-emission bus and no plug. It runs {runs}."]
