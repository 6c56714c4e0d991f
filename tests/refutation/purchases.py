"""What it costs to run a given day plan in each year of a transition, buying nothing before it is needed.

The rules are those of docs/transition-model.md, for one class of bus and garages without a limit on places.
"""

import math
from collections import Counter
from typing import NamedTuple

from .witnesses import bus_price, given_plugs, plug_price, site_price


class Payment(NamedTuple):
    year: int
    amount: float
    wears_out: bool = True


def years_of(terms):
    return range(terms["transition.first_year"], terms["transition.last_year"] + 1)


def present_cost(days, roster, terms):
    """`days` has a witness for each year. None if these purchases break a rule."""
    years, life = years_of(terms), terms["cost.lifetime_years"]
    for_buses, for_plugs = _buy_buses(days, roster, terms), _buy_plugs(days, terms)
    if for_plugs is None:
        return None
    discount, cost = 1 / (1 + terms["cost.discount_rate"]), 0.0
    for year, day in zip(years, days, strict=True):
        capital = sum(payment.amount for payment in for_buses + for_plugs if payment.year == year)
        if capital > terms.get("transition.budget", math.inf):
            return None
        cost += discount ** (year - years.start) * (capital + terms["cost.days_per_year"] * day.running_cost)
    for payment in for_buses + for_plugs:
        if payment.wears_out:
            unused_share = max(0, payment.year + life - years.stop) / life
            cost -= discount ** len(years) * payment.amount * unused_share
    return cost


def _buy_buses(days, roster, terms):
    """Every bus serves out its life, so a mandate is met by buying electric buses, needed or not."""
    payments = []
    worn_out_in = {"diesel": [], "electric": []}
    for cohort in roster:
        worn_out_in[cohort["bus_type"]] += [cohort["model_year"] + cohort["useful_life"]] * cohort["count"]
    for year, day in zip(years_of(terms), days, strict=True):
        kept = Counter({bus_type: sum(end > year for end in ends) for bus_type, ends in worn_out_in.items()})
        bought = _with_spares(day, terms) - kept
        while not _keeps_mandates(bought, kept + bought, terms, year):
            bought["electric"] += 1
        for bus_type, count in bought.items():
            worn_out_in[bus_type] += [year + terms["cost.lifetime_years"]] * count
            price = bus_price(terms, bus_type) * _price_level(terms, bus_type, year)
            payments.append(Payment(year, count * price))
    return payments


def _with_spares(day, terms):
    to_own = Counter()
    for (_, _, bus_type), count in day.buses.items():
        to_own[bus_type] += math.ceil(round(count * (1 + terms["fleet.spare_ratio"]), 9))
    return to_own


def _keeps_mandates(bought, owned, terms, year):
    """Each share must be below 1, or no number of electric buses would do."""
    of_purchases = _share_in_force(terms, "transition.min_electric_purchases.", year)
    of_fleet = _share_in_force(terms, "transition.min_electric_fleet.", year)
    to_nearest_bus = math.floor(of_purchases * bought.total() + 0.5)
    return bought["electric"] >= to_nearest_bus and owned["electric"] >= of_fleet * owned.total()


def _share_in_force(terms, prefix, year):
    for since in range(year, terms["transition.first_year"] - 1, -1):
        if f"{prefix}{since}" in terms:
            return terms[f"{prefix}{since}"]
    return 0


def _buy_plugs(days, terms):
    """None if a garage would need a new plug before it may have one."""
    years, payments = years_of(terms), []
    owned, converted = given_plugs(terms), set()
    for year, day in zip(years, days, strict=True):
        for (site, speed), count in (day.plugs - owned).items():
            if year < terms.get(f"transition.garages.{site}.first_year", year):
                return None
            if site not in converted:
                converted.add(site)
                payments.append(Payment(year, site_price(terms, site), wears_out=False))
            for paid_in in range(year, years.stop, terms["cost.lifetime_years"]):
                price = plug_price(terms, speed) * _price_level(terms, "plugs", paid_in)
                payments.append(Payment(paid_in, count * price))
        owned |= day.plugs
    return payments


def _price_level(terms, item, year):
    return (1 + terms[f"transition.price_change.{item}"]) ** (year - terms["transition.first_year"])
