"""A transition as the solver sees it, and what the solver answers. A year `t` counts from 0."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.model.case import Case, CaseSite, Outcome
from fleetsweep.solver.model.packing import Packed

Status = Literal["solved", "infeasible", "failed"]
Home = tuple[int, int]
"""One class at one garage: the index of the problem, and of the garage in it."""


class Cohort(NamedTuple):
    """Buses that are alike, and as old as each other."""

    bus_class: int
    electric: bool
    model_year: int
    life_years: int
    is_new: bool = False
    """Whether it is bought within the horizon."""


class RosterEntry(NamedTuple):
    cohort: Cohort
    home: Home
    buses: int


class Site(NamedTuple):
    """A garage or a terminal site."""

    name: str
    shared: CaseSite
    opens: int = 0
    """The first year in which it may get a new plug."""
    conversion_price: float = 0.0
    """Paid with that plug."""


class Policy(NamedTuple):
    """What the agency must keep to, by year."""

    min_electric_purchases: tuple[float, ...]
    min_electric_fleet: tuple[float, ...]
    budget: tuple[float, ...]
    buys_electric: bool = True
    """Whether electric buses are on offer."""
    seeks_budget: bool = False
    """Whether to minimise the greatest capital of any year, and not the present cost."""

    @classmethod
    def free(cls, years: int) -> Self:
        return cls((0.0,) * years, (0.0,) * years, (math.inf,) * years)


@dataclass(frozen=True)
class Transition:
    """Prices are the agency's own part."""

    case: Case
    """The day that every year repeats. Its prices of buses only guide the search."""
    bus_classes: tuple[int, ...]
    """By problem."""
    sites: tuple[Site, ...]
    roster: tuple[RosterEntry, ...]
    first_year: int
    years: int
    life_years: int
    """Of new buses and plugs."""
    discount_rate: float
    days_per_year: float
    bus_prices: tuple[tuple[tuple[float, float], ...], ...]
    """By year, class and type, diesel first."""
    plug_price_factors: tuple[float, ...]
    """By year: the price of a plug over its `Charger.new_plug_cost`."""
    policy: Policy
    target_gap: float

    @property
    def homes(self) -> list[Home]:
        return [(k, g) for k, one in enumerate(self.case.problems) for g in range(len(one.garage_places))]

    @property
    def cohorts(self) -> list[Cohort]:
        """Those of the roster, and then those that can be bought."""
        new = [
            Cohort(bus_class, electric, self.first_year + t, self.life_years, is_new=True)
            for bus_class in sorted(set(self.bus_classes))
            for electric in (False, True)[: 1 + self.policy.buys_electric]
            for t in range(self.years)
        ]
        return [*dict.fromkeys(entry.cohort for entry in self.roster), *new]

    @property
    def most_electric_buses(self) -> float:
        """That the agency can ever own."""
        if self.policy.buys_electric:
            return math.inf
        return sum(entry.buses for entry in self.roster if entry.cohort.electric)

    def years_of(self, cohort: Cohort) -> range:
        """In which it may be owned."""
        start = cohort.model_year - self.first_year
        return range(start if cohort.is_new else 0, min(self.years, start + cohort.life_years))

    def closed_garages(self, problem: int, t: int) -> tuple[int, ...]:
        """Those of the problem's that may get no new plug yet."""
        closed = (site.shared.users for site in self.sites if t < site.opens)
        return tuple(sorted(garage for users in closed for k, (_, garage) in users if k == problem))

    def price_of(self, cohort: Cohort) -> float:
        return self.bus_prices[cohort.model_year - self.first_year][cohort.bus_class][cohort.electric]

    def discount(self, t: int) -> float:
        return (1 + self.discount_rate) ** -t

    def unused_share(self, bought: int) -> float:
        """Of the life of what was bought in that year, at the end of the horizon."""
        return max(0, bought + self.life_years - self.years) / self.life_years

    def with_policy(self, **changes: object) -> Self:
        return replace(self, policy=self.policy._replace(**changes))  # type: ignore[arg-type]

    def without_mandates(self) -> Self:
        return replace(self, policy=Policy.free(self.years)._replace(budget=self.policy.budget))

    def seeking_budget(self) -> Self:
        return self.with_policy(budget=(math.inf,) * self.years, seeks_budget=True)

    def buying_no_electric(self) -> Self:
        """With no mandate or budget. The roster's electric buses may run, and get plugs."""
        return replace(self, policy=Policy.free(self.years)._replace(buys_electric=False))


class Counts(NamedTuple):
    """Of one problem: buses in service by garage, and plugs by charger."""

    diesel: tuple[int, ...]
    electric: tuple[int, ...]
    plugs: tuple[int, ...]

    @property
    def flat(self) -> tuple[int, ...]:
        return (*self.diesel, *self.electric, *self.plugs)


class DayPlan(NamedTuple):
    """An entry of a problem's menu: a valid plan, and what it takes."""

    counts: Counts
    running_cost: float
    """A day, with a tariff's bill."""
    peaks_kw: tuple[float, ...]
    """By charger: the most power in use at its site."""
    packed: Packed


class CountCut(NamedTuple):
    """No plan within these counts runs for less. The cost is infinite if there is no such plan."""

    most: Counts
    running_cost: float


class DayBounds(NamedTuple):
    """What is proven of every valid plan of one problem."""

    cuts: tuple[LagrangianCut, ...]
    count_cuts: tuple[CountCut, ...]
    least_buses: tuple[int, ...]
    """By garage."""
    least_diesel: int
    least_kwh: tuple[tuple[float, float], ...]
    """For each (a, b), the plugs give at least a + b x the diesel buses."""


class DayChoice(NamedTuple):
    """One problem in one year, in a solution of the yearly programme."""

    in_service: Counts
    """With the plugs that are owned."""
    room: Counts
    """The most that the buses owned allow in service."""
    running_cost: float
    entry: int | None
    """Its index in the menu; None in the programme over the cuts."""


class Purchases(NamedTuple):
    """A solution of the yearly programme."""

    objective: float
    present_cost: float
    lower_bound: float
    """On the objective. It is a proof only in the programme over the cuts."""
    days: tuple[tuple[DayChoice, ...], ...]
    """By year and problem."""
    bought: tuple[tuple[Cohort, int], ...]
    capital: tuple[float, ...]
    owned: tuple[tuple[int, int], ...]
    """These two are by year; the buses are diesel and electric."""


class CohortYear(NamedTuple):
    """What becomes of one cohort at one garage in one year."""

    year: int
    home: Home
    cohort: Cohort
    owned: int
    bought: int
    retired: int
    moved_in: int


class Assets(NamedTuple):
    """Where every bus and plug is."""

    buses: tuple[CohortYear, ...]
    plugs: tuple[tuple[tuple[int, ...], ...], ...]
    """By year, problem and charger."""
    given_plugs: tuple[tuple[int, ...], ...]
    """By problem and charger: its part of those that are there already."""


class Obstacle(NamedTuple):
    """Why there is no plan."""

    year: int
    """The first that cannot be got through."""
    rules: tuple[str, ...]
    """Without any one of them, it could be. Empty if no rule is to blame."""
    is_alone: bool = True
    """If not, all of the rules would have to go."""
    least_budget: float | None = None
    """One amount for every year, with which a plan was found."""


@dataclass(frozen=True)
class TransitionOutcome:
    status: Status
    cost: float | None = None
    """The present cost."""
    lower_bound: float | None = None
    days: tuple[Outcome, ...] = ()
    """By year, with the plugs that are owned then."""
    assets: Assets | None = None
    free_cost: float | None = None
    """Without the mandates."""
    diesel_cost: float | None = None
    obstacle: Obstacle | None = None
    reason: str = ""
    """Why a task failed, or why the bound is withheld."""
