"""A scenario's garages and terminal sites, and what charging at them costs, in words."""

from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.report.grid import settings_of
from fleetsweep.report.labels import listing, shortened
from fleetsweep.results import Results
from fleetsweep.util.wording import counted


class Site(NamedTuple):
    name: str
    is_garage: bool
    plugs: dict[float, int]
    """By power in kW."""
    limit_kw: float | None

    @property
    def equipment(self) -> str:
        """Such as `3 plugs of 125 kW and 1 of 450 kW, limited to 600 kW`."""
        kinds = [(plugs, power_kw) for power_kw, plugs in self.plugs.items() if plugs]
        text = " and ".join(
            f"{plugs if index else counted(plugs, 'plug')} of {power_kw:,.0f} kW"
            for index, (plugs, power_kw) in enumerate(kinds)
        )
        limit = f", limited to {self.limit_kw:,.0f} kW" if self.limit_kw and kinds else ""
        return (text or "no plugs") + limit


def headline_rows(results: Results, table: str) -> pd.DataFrame:
    return results.plan_tables[table].of(results.headline)


def headline_sites(results: Results) -> list[Site]:
    """The garages, then the terminal sites."""
    sites = []
    for (name, kind), rows in headline_rows(results, "sites").groupby(["site", "kind"], sort=False):
        plugs: Any = rows.groupby("power_kw", sort=False)["plugs"].sum().to_dict()
        limit_kw = rows["limit_kw"].iloc[0]
        sites.append(Site(str(name), kind == "garage", plugs, None if pd.isna(limit_kw) else limit_kw))
    return sorted(sites, key=lambda site: not site.is_garage)


def plug_curves(results: Results) -> list[tuple[str, int, pd.DataFrame]]:
    """For each site and class that has one: its name, its plugs in use, and its rows of `plug_curve`."""
    curve, curves = headline_rows(results, "plug_curve"), []
    for (name, bus_class), rows in headline_rows(results, "sites").groupby(["site", "bus_class"], sort=False):
        if len(own := curve[(curve["site"] == name) & (curve["bus_class"] == bus_class)]):
            label = f"{rows['kind'].iloc[0]} {shortened(str(name), 40)}"
            label += f", {bus_class}" * (curve["bus_class"].nunique() > 1)
            curves.append((label, int(rows["plugs"].sum() - rows["spare_plugs"].sum()), own))
    return curves


def garages_peak_kw(results: Results) -> float:
    """The sum of the garages' busiest quarters of an hour, at the meter."""
    load, sites = headline_rows(results, "load"), headline_rows(results, "sites")
    in_garages = load[load["site"].isin(sites["site"][sites["kind"] == "garage"])]
    return float(in_garages.groupby("site")["kw"].max().sum())


def connected_load_sentence(results: Results) -> list[str]:
    """Where plugs are bought or counted: what they could draw, beside what the plan has them draw."""
    chargers, sites = settings_of(results, results.headline).chargers, headline_rows(results, "sites")
    is_counted = chargers.size or chargers.max_buses_per_plug or chargers.dispensers
    if not is_counted or not (peak_kw := garages_peak_kw(results)):
        return []
    garages = sites[sites["kind"] == "garage"]
    connected_kw = garages["plugs"] @ garages["power_kw"] / chargers.efficiency
    text = (
        f"The connected load of the garages' {counted(garages['plugs'].sum(), 'plug')} is "
        f"{connected_kw:,.0f} kW at the meter, and this plan's charging there peaks at {peak_kw:,.0f} kW."
    )
    if chargers.max_buses_per_plug and not chargers.dispensers:
        text += " chargers.max_buses_per_plug only counts plugs: buses may still take turns on them at night."
    return [text]


def load_sentence(results: Results) -> list[str]:
    row, load = results.row(results.headline), headline_rows(results, "load")
    if load.empty:
        return []
    peaks = "The peak load is" if load["site"].nunique() == 1 else "The sites' peak loads add up to"
    draw = f"The buses draw {row['electricity_kwh']:,.0f} kWh a day at the meter"
    if settings_of(results, results.headline).design_day_takes_more:
        draw += f". On the design day, which the figure shows, they draw {load['kw'].sum() / 4:,.0f} kWh"
    if pd.isna(row["overnight_plugs"]):
        return [f"{draw}. {peaks} {row['peak_kw']:,.0f} kW, without the refill for which there is no time."]
    overnight = load["overnight_kw"].sum() / load["kw"].sum()
    return [f"{draw}, {overnight:.0%} of it overnight. {peaks} {row['peak_kw']:,.0f} kW."]


def bill_sentence(results: Results) -> list[str]:
    """Nothing, if no plug, station or peak is priced."""
    row = results.row(results.headline)
    parts, money = [], results.settings.units.money
    if row["plug_cost"] > 0:
        bought = row["plugs"] if pd.isna(row["new_plugs"]) else row["new_plugs"]
        parts.append(f"{money(row['plug_cost'])} for {counted(bought, 'plug')}")
    if row["station_cost"] > 0:
        parts.append(f"{money(row['station_cost'])} for new fuel stations")
    if row["demand_cost"] > 0:
        parts.append(f"{money(row['demand_cost'])} in demand charges{_billed_demand(results)}")
    return [f"The daily cost includes {listing(parts)}."] if parts else []


def _billed_demand(results: Results) -> str:
    """Nothing where there are windows, each with a peak of its own."""
    row, sites = results.row(results.headline), headline_rows(results, "sites")
    cost = settings_of(results, results.headline).cost
    charge, *others = cost.tariff.demand_charges if cost.tariff else ()
    if others or charge.name != "all day":
        return ""
    text = f" on {row['demand_cost'] * cost.days / (12 * charge.per_kw_month):,.0f} kW"
    if sites[sites["plugs"] > 0].groupby("site")["bus_class"].nunique().gt(1).any():
        text += ", with a meter for each class of bus at a site"
    return text
