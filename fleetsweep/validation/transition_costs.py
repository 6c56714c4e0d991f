"""A transition's money, load and CO2 by year, worked out from its tables and its day plans alone."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.tables.schema import YEAR_COLUMNS
from fleetsweep.validation.costs import totals_of
from fleetsweep.validation.metering import load_table
from fleetsweep.validation.sites import price_of_a_new_plug, price_of_supply
from fleetsweep.validation.transition_rules import Day, TransitionRows

_KEYS = ["year", "garage", "bus_class"]
_YEARLY_SUMS = ["operating_cost", "scheduling_cost", "co2_kg"]


class PresentCost(NamedTuple):
    """Discounted to the start of the first year. A year's money is paid at its start."""

    cost: float
    residual_value: float
    """It is already taken off the cost."""


def day_figures(day: Day, trips: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """By garage or terminal site, and class: buses in service, peaks, and a day's running cost and CO2.

    A tariff's bill is divided in proportion to the energy used.
    """
    unbilled = settings.cost.model_copy(update={"tariff": None, "electricity_per_kwh": 0.0})
    without_bill, rows = settings.model_copy(update={"cost": unbilled}), {}
    for place, own in day.activities.groupby(["garage", "bus_class"]):
        totals = totals_of(own, trips, day.sites, without_bill)
        rows[place] = (
            totals.diesel_buses,
            totals.electric_buses,
            totals.operating_cost,
            totals.scheduling_cost,
            totals.co2_kg,
            totals.electricity_kwh,
        )
    columns = ["diesel_in_service", "electric_in_service", *_YEARLY_SUMS, "kwh"]
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
    if kwh := table["kwh"].sum():
        whole = totals_of(day.activities, trips, day.sites, settings, day.overnight)
        bill = whole.operating_cost + whole.demand_cost - table["operating_cost"].sum()
        table["operating_cost"] += bill * table["kwh"] / kwh

    table = table.reindex(
        pd.MultiIndex.from_frame(day.sites[["site", "bus_class"]].drop_duplicates()), fill_value=0
    )
    site_kw = day.load.groupby("site")["kw"].max()
    class_kw = dict(_class_peaks_kw(day, settings))
    return table.assign(
        peak_kw=[class_kw.get(place, site_kw.get(place[0], 0.0) * (not class_kw)) for place in table.index],
        site_peak_kw=[site_kw.get(site, 0.0) for site, _ in table.index],
    )


def _class_peaks_kw(day: Day, settings: Settings) -> Iterator[tuple[tuple[Any, Any], float]]:
    """Nothing if there is one class, which has the site's own."""
    by_class = day.activities.groupby("bus_class")
    for bus_class, own in by_class if by_class.ngroups > 1 else ():
        by_night = day.overnight[day.overnight["vehicle_id"].isin(own["vehicle_id"])]
        for site, kw in (
            load_table(own, by_night, settings.chargers.efficiency).groupby("site")["kw"].max().items()
        ):
            yield (site, bus_class), kw


def priced_years(
    rows: TransitionRows, days: Mapping[str, Day], figures: Mapping[str, pd.DataFrame], settings: Settings
) -> tuple[pd.DataFrame, PresentCost]:
    """`rows.years` with all of `YEAR_COLUMNS`. `figures` are the `day_figures`, by scenario."""
    years, cost, horizon = rows.years, settings.cost, settings.transition.years
    daily = pd.concat(figures).reindex(
        pd.MultiIndex.from_frame(years[["scenario", "garage", "bus_class"]]), fill_value=0
    )
    daily[_YEARLY_SUMS] *= cost.days
    payments = pd.DataFrame(
        [
            *_bus_payments(rows.buses, settings),
            *_midlife_payments(rows.buses, settings),
            *_plug_payments(rows.plugs, settings),
            *_station_payments(years, days, settings),
        ],
        columns=[*_KEYS, "price", "grant_share", "unused_price"],
    )
    paid = payments.assign(
        capital_cost=payments["price"] * (1 - payments["grant_share"]),
        grant_cost=payments["price"] * payments["grant_share"],
    )
    capital = (
        paid.groupby(_KEYS)[["capital_cost", "grant_cost"]]
        .sum()
        .reindex(pd.MultiIndex.from_frame(years[_KEYS]), fill_value=0)
    )
    parts = [years.reset_index(drop=True), daily.reset_index(drop=True), capital.reset_index(drop=True)]
    table = pd.concat(parts, axis="columns")[list(YEAR_COLUMNS)].astype(YEAR_COLUMNS)

    growth = 1 + cost.discount_rate
    residual = float((paid["unused_price"] * (1 - paid["grant_share"])).sum()) / growth ** len(horizon)
    spent = (table["capital_cost"] + table["operating_cost"]) / growth ** (table["year"] - horizon[0])
    return table, PresentCost(float(spent.sum()) - residual, residual)


def _unused_life(bought_in: int, settings: Settings) -> float:
    life = settings.cost.lifetime_years
    return max(0.0, life - (settings.transition.years.stop - bought_in)) / life


def _bus_payments(buses: pd.DataFrame, settings: Settings) -> Iterator[tuple[Any, ...]]:
    """Only buses that were bought within the horizon, and are still owned at its end, have a value then."""
    terms, keys = settings.transition, ["bus_class", "vehicle_type", "model_year"]
    at_end = buses[
        (buses["year"] == terms.years[-1]) & (buses["useful_life"] == settings.cost.lifetime_years)
    ]
    left = at_end.groupby(keys)["owned"].sum().to_dict()
    for row in buses[buses["bought"] > 0].to_dict("records"):
        bus_type, cohort = row["bus_type"], tuple(row[key] for key in keys)
        price = settings.types_of(row["bus_class"])[row["vehicle_type"]].price
        price *= (1 + getattr(terms.price_change, bus_type)) ** (row["year"] - terms.years[0])
        kept = min(row["bought"], left.get(cohort, 0))
        left[cohort] = left.get(cohort, 0) - kept
        unused = price * kept * _unused_life(row["year"], settings)
        yield (
            *(row[key] for key in _KEYS),
            price * row["bought"],
            getattr(settings.cost.grant_share, bus_type),
            unused,
        )


def _midlife_payments(buses: pd.DataFrame, settings: Settings) -> Iterator[tuple[Any, ...]]:
    """By every bus that is owned at half its life, rounded up. It has no grant, and no value at the end."""
    at_midlife = buses[buses["year"] == buses["model_year"] + (buses["useful_life"] + 1) // 2]
    for row in at_midlife.to_dict("records"):
        bus = settings.types_of(row["bus_class"])[row["vehicle_type"]]
        yield *(row[key] for key in _KEYS), row["owned"] * bus.midlife_price, 0.0, 0.0


def station_years(
    years: pd.DataFrame, activities: Mapping[str, pd.DataFrame], settings: Settings
) -> pd.DataFrame:
    """Each station's `garage` and `fuel`, with the `year` and the `bus_class` that first run such a bus."""
    rows, types = [], settings.vehicle_types
    for year, scenario in years.groupby("year")["scenario"].first().items():
        in_service = activities[scenario][["garage", "bus_class", "vehicle_type"]].drop_duplicates()
        for garage, bus_class, name in in_service.itertuples(index=False):
            if (fuel := types[bus_class][name].fuel) in settings.cost.fuels:
                rows.append((year, garage, bus_class, fuel))
    return pd.DataFrame(rows, columns=[*_KEYS, "fuel"]).drop_duplicates(["garage", "fuel"])


def _station_payments(
    years: pd.DataFrame, days: Mapping[str, Day], settings: Settings
) -> Iterator[tuple[Any, ...]]:
    """A station is bought again when it is as old as a bus's life."""
    cost, activities = settings.cost, {scenario: day.activities for scenario, day in days.items()}
    for built, garage, bus_class, name in station_years(years, activities, settings).itertuples(index=False):
        price, grant_share = cost.fuels[name].station_price, cost.grant_share.chargers
        for year in range(built, settings.transition.years.stop, round(cost.lifetime_years)):
            unused = price * _unused_life(year, settings)
            yield year, garage, bus_class, price, grant_share * cost.fuels[name].zero_emission, unused


def _plug_payments(plugs: pd.DataFrame, settings: Settings) -> Iterator[tuple[Any, ...]]:
    """A site's own price is paid once, with its first new plug."""
    terms, grant_share, converted = settings.transition, settings.cost.grant_share.chargers, set()
    paying = plugs[(plugs["bought"] > 0) | (plugs["supplied"] > 0)]
    for row in paying.sort_values("year", kind="stable").to_dict("records"):
        place, is_terminal = (row["year"], row["site"], row["bus_class"]), row["kind"] == "terminal"
        price = row["bought"] * price_of_a_new_plug(row["site"], is_terminal, row["power_kw"], settings)
        price += row["supplied"] * price_of_supply(row["power_kw"], settings)
        price *= (1 + terms.price_change.plugs) ** (row["year"] - terms.years[0])
        yield *place, price, grant_share, price * _unused_life(row["year"], settings)
        if row["site"] not in converted:
            converted.add(row["site"])
            own_price = (
                settings.chargers.terminal_site_price
                if is_terminal
                else terms.terms_at(row["site"]).conversion_price
            )
            yield *place, own_price, grant_share, 0.0
