"""Day plans that passed the validator in one run, and what they cost under the terms of another.

The two must have the same running prices, and the plan's own rules must be no looser. The share of electric
buses, the plugs and all purchase prices may differ, and are dealt with here.
"""

import math
from collections import Counter
from typing import NamedTuple

from .town import GARAGES, HUB, plugs_key


class Witness(NamedTuple):
    name: str
    running_cost: float
    """A day, with a tariff's whole bill."""
    buses: Counter
    """In service, by garage, class and type."""
    plugs: Counter
    """By site, and `slow` or `fast`. A site is a garage or `HUB`."""

    def count(self, bus_type):
        return sum(count for (_, _, own_type), count in self.buses.items() if own_type == bus_type)


def site_names(results):
    """From the results' name of each site to ours."""
    return {row.site: row.site if row.kind == "garage" else HUB for row in results.sites.itertuples()}


def witness_of(results, row, terms, name):
    """From a solved row of the scenarios."""
    activities = results.activities[results.activities.scenario == row["scenario"]]
    fleet = activities.drop_duplicates("vehicle_id")
    buses = Counter(zip(fleet.garage, fleet.bus_class, fleet.bus_type, strict=True))
    plugs, names = Counter(), site_names(results)
    if row["electric_buses"]:
        for site in results.sites[results.sites.scenario == row["scenario"]].itertuples():
            is_fast = math.isclose(site.power_kw, terms["chargers.fast_power_kw"])
            plugs[names[site.site], "fast" if is_fast else "slow"] += site.plugs
    return Witness(name, row["operating_cost"] + row["demand_cost"], buses, +plugs)


def daily_cost(witness, terms):
    """None if the terms do not allow the witness."""
    share = witness.count("electric") / witness.buses.total()
    if not terms["fleet.min_electric_share"] - 1e-9 <= share <= terms["fleet.max_electric_share"] + 1e-9:
        return None
    given = given_plugs(terms)
    if terms["chargers.size"]:
        bought = witness.plugs - given
    elif witness.plugs <= given:
        bought = given if terms["fleet.max_electric_share"] > 0 else Counter()
    else:
        return None

    price = sum(count * plug_price(terms, speed) for (_, speed), count in bought.items())
    price += sum(site_price(terms, site) for site in {site for site, _ in bought})
    for (_, bus_class, bus_type), count in witness.buses.items():
        price += count * (1 + terms["fleet.spare_ratio"]) * bus_price(terms, bus_type, bus_class)
    years = range(1, terms["cost.lifetime_years"] + 1)
    annuity_years = sum((1 + terms["cost.discount_rate"]) ** -year for year in years)
    return witness.running_cost + price / annuity_years / terms["cost.days_per_year"]


def daily_costs(witnesses, terms):
    """By name, of those that the terms allow."""
    costs = {witness.name: daily_cost(witness, terms) for witness in witnesses}
    return {name: cost for name, cost in costs.items() if cost is not None}


def with_plugs_at(witnesses, terms, site, plugs):
    """Those that need no more at the site, each with idle plugs added until it has just so many."""
    for witness in witnesses:
        owned = witness.plugs | given_plugs(terms)
        idle = plugs - owned[site, "slow"] - owned[site, "fast"]
        if idle >= 0:
            owned[site, "fast" if site == HUB else "slow"] += idle
            yield witness._replace(plugs=owned)


def given_plugs(terms):
    """Where the solver chooses the plugs, those that are there and free. Else all, and they are paid for."""
    plugs = Counter({(garage, "slow"): terms.get(plugs_key(garage), 0) for garage in GARAGES})
    if terms["chargers.terminal_stops"] and not terms["chargers.size"]:
        plugs[HUB, "fast"] = terms["chargers.terminal_plugs"]
    return +plugs


def bus_price(terms, bus_type, bus_class="standard"):
    """The agency's own part, as with the other prices."""
    price = terms[f"fleet.{bus_type}.price"]
    if bus_class != "standard":
        price = terms["fleet.classes"][bus_class][bus_type]["price"]
    return price * (1 - terms[f"cost.grant_share.{bus_type}"])


def plug_price(terms, speed):
    prefix = "chargers.fast_" if speed == "fast" else "chargers."
    metered_kw = terms[f"{prefix}power_kw"] / terms["chargers.efficiency"]
    price = terms[f"{prefix}plug_price"] + metered_kw * terms["chargers.grid_price_per_kw"]
    return price * (1 - terms["cost.grant_share.chargers"])


def site_price(terms, site):
    """Paid with a site's first new plug. A garage has one only in a transition."""
    key = "chargers.terminal_site_price" if site == HUB else f"transition.garages.{site}.conversion_price"
    return terms.get(key, 0) * (1 - terms["cost.grant_share.chargers"])
