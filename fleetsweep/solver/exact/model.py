"""The programme of a case: a Pyomo block for each of its problems, tied together by the share bounds and by
the sites that they share.

x[a] is 1 if a bus takes arc a. in(i) and out(i) are the arcs that enter and leave trip i.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.exact.arcs import Graph
from fleetsweep.solver.exact.charging import (
    define_battery_constraints,
    define_charge_constraints,
    define_charging_variables,
    define_energy_balance_constraints,
    define_session_constraints,
    define_standing_load_constraints,
)
from fleetsweep.solver.exact.night import define_refill_constraints, define_tariff_constraints
from fleetsweep.solver.exact.plugs import (
    define_plug_constraints,
    define_plug_variables,
    define_shared_site_constraints,
)
from fleetsweep.solver.exact.purchases import define_purchase_constraints
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.limits import fleet_limits


def build_model(case: Case, graphs: Sequence[Graph]) -> Any:
    """Every trip must have an arc that enters it. Of dispensers, the model so far knows only their count."""
    model = pyo.ConcreteModel()
    model.parts = pyo.Block(range(len(graphs)))
    for part, graph in zip(model.parts.values(), graphs, strict=True):
        part.taken = pyo.Var(range(len(graph.arcs)), domain=pyo.Binary)
        define_charging_variables(part, graph)
        define_plug_variables(part, graph)
        define_cover_constraints(part, graph)
        define_flow_constraints(part, graph)
        define_fleet_constraints(part, graph)
        define_energy_balance_constraints(part, graph)
        define_battery_constraints(part, graph)
        define_charge_constraints(part, graph)
        define_session_constraints(part, graph)
        define_standing_load_constraints(part, graph)
        define_plug_constraints(part, graph)
        define_garage_constraints(part, graph)
        define_refill_constraints(part, graph)
        define_tariff_constraints(part, graph)
    model.sites = pyo.Block(range(len(case.shared)))
    for block, site in zip(model.sites.values(), case.shared, strict=True):
        define_shared_site_constraints(
            block, case, site, list(zip(model.parts.values(), graphs, strict=True))
        )
    define_share_constraints(model, case)
    define_purchase_constraints(model, case)
    define_objective(model, graphs)
    return model


def define_objective(model: Any, graphs: Sequence[Graph]) -> None:
    """Without a tariff, energy is paid for as it is used, and charging adds nothing to the daily cost.

    minimise sum(cost[a] x[a]) + buses and stations + bill + new plugs
    """
    parts = zip(model.parts.values(), graphs, strict=True)
    terms = (arc.cost * part.taken[a] for part, graph in parts for a, arc in enumerate(graph.arcs))
    charging = (part.bill + part.plug_cost + part.tie_break for part in model.parts.values())
    model.cost = pyo.Objective(
        expr=sum(terms) + model.fleet_cost + sum(charging) + sum(site.cost for site in model.sites.values())
    )


def define_cover_constraints(part: Any, graph: Graph) -> None:
    """Every trip is run once.

    sum(x[a] for a in in(i)) = 1
    """
    part.cover = pyo.ConstraintList()
    for entering in graph.entering:
        part.cover.add(sum(part.taken[a] for a in entering) == 1)


def define_flow_constraints(part: Any, graph: Graph) -> None:
    """A bus keeps its garage and its type. Over the arcs of one garage and type:

    sum(x[a] for a in in(i)) = sum(x[a] for a in out(i))
    """
    fleet_of = [(arc.garage, arc.vehicle_type) for arc in graph.arcs]
    part.flow = pyo.ConstraintList()
    for entering, leaving in zip(graph.entering, graph.leaving, strict=True):
        for fleet in sorted({fleet_of[a] for a in entering + leaving}):
            arriving = sum(part.taken[a] for a in entering if fleet_of[a] == fleet)
            part.flow.add(arriving == sum(part.taken[a] for a in leaving if fleet_of[a] == fleet))


def define_fleet_constraints(part: Any, graph: Graph) -> None:
    """Each pull-out is a bus. Whole-number totals give HiGHS something worth branching on.

    buses[garage, type] = sum(x[a] for its pull-outs a)
    """
    garages, types = range(len(graph.problem.garage_places)), range(len(graph.problem.types))
    part.buses, part.fleet = pyo.Var(garages, types, domain=pyo.NonNegativeIntegers), pyo.ConstraintList()
    pull_outs = {a: (arc.garage, arc.vehicle_type) for a, arc in enumerate(graph.arcs) if arc.before is None}
    for fleet, buses in part.buses.items():
        part.fleet.add(buses == sum(part.taken[a] for a, own in pull_outs.items() if own == fleet))


def define_garage_constraints(part: Any, graph: Graph) -> None:
    """Parking places, the most electric buses, and the most battery buses for each plug:

    sum(buses[garage, type] for the limit's types) <= most + per_plug x the garage's plugs
    """
    part.garage = pyo.ConstraintList()
    for limit in fleet_limits(graph.problem):
        buses = sum(part.buses[limit.garage, vehicle_type] for vehicle_type in limit.types)
        plugs = sum(part.plugs[charger] for charger in graph.problem.chargers_in(limit.garage))
        part.garage.add(buses <= limit.most + limit.per_plug * plugs)


def define_share_constraints(model: Any, case: Case) -> None:
    """The bounds hold for the agency, not for each garage.

    min_share x buses <= electric buses <= max_share x buses
    """
    fleet = electric = 0
    for part, problem in zip(model.parts.values(), case.problems, strict=True):
        for (_, vehicle_type), buses in part.buses.items():
            fleet += buses
            if problem.types[vehicle_type].is_electric:
                electric += buses
    model.min_share = pyo.Constraint(expr=electric >= case.min_electric_share * fleet)
    model.max_share = pyo.Constraint(expr=electric <= case.max_electric_share * fleet)
