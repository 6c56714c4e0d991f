"""From a scenario's settings and today's buses to the solver's transition."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fleetsweep.config.checks import with_values
from fleetsweep.config.keys import suggestion
from fleetsweep.config.schema import Settings
from fleetsweep.config.schema.transition import name_key
from fleetsweep.errors import InputError
from fleetsweep.inputs.horizon import in_force
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.problems import case_of, users_by_site
from fleetsweep.inputs.rates import daily_price
from fleetsweep.solver.model.case import CaseSite
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.solver.transition.model import BusPrices, Policy, RosterEntry, Site, Transition

_YEARS = 15
_STUDY_LEAST_SHARE = 0.01


def with_horizon(settings: Settings) -> Settings:
    """By default, 15 years from the one after the planned day."""
    terms, date = settings.transition, settings.agency.date
    assert date is not None
    first = terms.first_year or date.year + 1
    return with_values(
        settings,
        {"transition.first_year": first, "transition.last_year": terms.last_year or first + _YEARS - 1},
    )


def refuse_what_a_transition_cannot_use(settings: Settings, garages: Sequence[str]) -> None:
    fleet, known = settings.fleet, [*map(name_key, garages)]
    if fleet.min_electric_share > _STUDY_LEAST_SHARE or fleet.max_electric_share < 1 or fleet.hold_share:
        raise InputError(
            "A transition's electric share changes from year to year, so it takes no "
            "fleet.min_electric_share, max_electric_share or hold_share. "
            "Give a mandate as transition.min_electric_fleet.2035=0.5."
        )
    if settings.solver.name == "keep_blocks":
        raise InputError("A transition draws its blocks afresh for each year. Leave out solver=keep_blocks.")
    if settings.cost.lifetime_years % 1:
        raise InputError("A transition counts whole years. Give cost.lifetime_years as a whole number.")
    for name in settings.transition.garages:
        if name not in known:
            hint = suggestion(name, known) or f" They are {', '.join(known)}."
            raise InputError(f"transition.garages.{name} names no garage of this agency.{hint}")
        if not settings.chargers.size:
            raise InputError(f"transition.garages.{name} is about new plugs, so it needs chargers.size=true.")


def transition_of(settings: Settings, layouts: Sequence[Layout], roster: Sequence[RosterEntry]) -> Transition:
    terms, cost, classes = settings.transition, settings.cost, list(settings.fleet.buses)
    years, case = terms.years, case_of(layouts, with_every_type_for_sale(settings))
    budget = (
        terms.budget
        if isinstance(terms.budget, dict)
        else {"0": math.inf if terms.budget is None else terms.budget}
    )
    return Transition(
        case=replace(case, min_electric_share=0.0, block_ids=()),
        bus_classes=tuple(classes.index(layout.bus_class) for layout in layouts),
        sites=tuple(_sites(settings, layouts)),
        roster=tuple(roster),
        first_year=years[0],
        years=len(years),
        life_years=round(cost.lifetime_years),
        discount_rate=cost.discount_rate,
        days_per_year=cost.days,
        bus_prices=tuple(tuple(_bus_prices(settings, bus_class)) for bus_class in classes),
        annuity_days=1 / daily_price(1.0, cost),
        plug_price_change=terms.price_change.plugs,
        policy=Policy(
            in_force(terms.min_electric_purchases, years, 0.0),
            in_force(terms.min_electric_fleet, years, 0.0),
            in_force(budget, years, math.inf),
        ),
        target_gap=terms.target_gap,
    )


def with_every_type_for_sale(settings: Settings) -> Settings:
    """The settings of one year's day, which is priced as if its buses were new, wherever they came from."""
    changes = {}
    for bus_class, types in settings.vehicle_types.items():
        for bus in (bus for bus in types.values() if not bus.for_sale):
            changes[f"{settings.fleet.section_of(bus_class, bus.name)}.for_sale"] = True
    return with_values(settings, changes) if changes else settings


def _bus_prices(settings: Settings, bus_class: str) -> Iterator[BusPrices]:
    """By type. A price changes, and takes a grant, by the bus_type."""
    for bus in settings.types_of(bus_class).values():
        own_price = bus.price * (1 - getattr(settings.cost.grant_share, bus.bus_type))
        growth = 1 + getattr(settings.transition.price_change, bus.bus_type)
        by_year = tuple(own_price * growth**t for t in range(len(settings.transition.years)))
        yield BusPrices(by_year, bus.midlife_price, bus.for_sale)


def _sites(settings: Settings, layouts: Sequence[Layout]) -> Iterator[Site]:
    terms, own_share = settings.transition, 1 - settings.cost.grant_share.chargers
    places = {garage.name: garage.max_buses for garage in settings.agency.garages}
    for name, users in users_by_site(layouts).items():
        shared = CaseSite(tuple(users.items()), places.get(name) or math.inf)
        if shared.users[0][1][1] == ANY_GARAGE:
            yield Site(shared, 0, own_share * settings.chargers.terminal_site_price)
        else:
            garage = terms.terms_at(name)
            yield Site(
                shared,
                max(0, (garage.first_year or 0) - terms.years[0]),
                own_share * garage.conversion_price,
            )
