"""The programme of a case: a Pyomo block for each of its problems, tied together by the share bounds and by
the sites that they share.

x[a] is 1 if a bus takes arc a. in(i) and out(i) are the arcs that enter and leave trip i.
"""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.exact.arcs import Graph
from fleetsweep.solver.exact.charging import (
    define_battery_constraints,
    define_charge_constraints,
    define_charging_variables,
    define_energy_balance_constraints,
    define_heating_constraints,
    define_session_constraints,
)
from fleetsweep.solver.exact.night import define_refill_constraints, define_tariff_constraints
from fleetsweep.solver.exact.plugs import (
    define_plug_constraints,
    define_plug_variables,
    define_shared_site_constraints,
)
from fleetsweep.solver.model.case import Case


def build_model(case: Case, graphs: Sequence[Graph], max_diesel: Sequence[int] = ()) -> Any:
    """Every trip must have an arc that enters it. `max_diesel` is by garage, for a case of one problem."""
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
        define_heating_constraints(part, graph)
        define_plug_constraints(part, graph)
        define_garage_constraints(part, graph, max_diesel)
        define_tariff_constraints(part, graph, define_refill_constraints(part, graph))
    model.sites = pyo.Block(range(len(case.shared)))
    for block, site in zip(model.sites.values(), case.shared, strict=True):
        define_shared_site_constraints(
            block, case, site, list(zip(model.parts.values(), graphs, strict=True))
        )
    define_share_constraints(model, case)
    define_objective(model, graphs)
    return model


def define_objective(model: Any, graphs: Sequence[Graph]) -> None:
    """Without a tariff, energy is paid for as it is used, and charging adds nothing to the daily cost.

    minimise sum(cost[a] x[a]) + bill + new plugs
    """
    parts = zip(model.parts.values(), graphs, strict=True)
    terms = (arc.cost * part.taken[a] for part, graph in parts for a, arc in enumerate(graph.arcs))
    charging = (part.bill + part.plug_cost + part.tie_break for part in model.parts.values())
    model.cost = pyo.Objective(
        expr=sum(terms) + sum(charging) + sum(site.cost for site in model.sites.values())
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
    fleet_of = [(arc.garage, arc.electric) for arc in graph.arcs]
    part.flow = pyo.ConstraintList()
    for entering, leaving in zip(graph.entering, graph.leaving, strict=True):
        for fleet in sorted({fleet_of[a] for a in entering + leaving}):
            arriving = sum(part.taken[a] for a in entering if fleet_of[a] == fleet)
            part.flow.add(arriving == sum(part.taken[a] for a in leaving if fleet_of[a] == fleet))


def define_fleet_constraints(part: Any, graph: Graph) -> None:
    """Each pull-out is a bus. Whole-number totals give HiGHS something worth branching on.

    buses[type] = sum(x[a] for the pull-outs a of that type)
    """
    part.diesel_buses = pyo.Var(domain=pyo.NonNegativeIntegers)
    part.electric_buses = pyo.Var(domain=pyo.NonNegativeIntegers)
    part.fleet = pyo.ConstraintList()
    for electric, buses in ((False, part.diesel_buses), (True, part.electric_buses)):
        pull_outs = (a for a, arc in enumerate(graph.arcs) if arc.before is None and arc.electric == electric)
        part.fleet.add(buses == sum(part.taken[a] for a in pull_outs))


def define_garage_constraints(part: Any, graph: Graph, max_diesel: Sequence[int]) -> None:
    """Over the pull-outs of one garage:

    sum(x[a]) <= parking places,    sum(x[a] for diesel buses) <= max_diesel
    sum(x[a] for electric buses) <= min(max_electric, max_buses_per_plug x its plugs)
    """
    problem, part.garage = graph.problem, pyo.ConstraintList()
    for garage in range(len(problem.garage_places)):
        own = [a for a, arc in enumerate(graph.arcs) if arc.before is None and arc.garage == garage]
        if own and problem.parking_at(garage) < math.inf:
            part.garage.add(sum(part.taken[a] for a in own) <= problem.parking_at(garage))
        if max_diesel and (diesel := [part.taken[a] for a in own if not graph.arcs[a].electric]):
            part.garage.add(sum(diesel) <= max_diesel[garage])
        electric = [part.taken[a] for a in own if graph.arcs[a].electric]
        if electric and problem.most_electric_at(garage) < math.inf:
            part.garage.add(sum(electric) <= problem.most_electric_at(garage))
        if electric and problem.rules.max_buses_per_plug < math.inf:
            plugs = sum(
                part.plugs[c] for c, charger in enumerate(problem.chargers) if charger.garage == garage
            )
            part.garage.add(sum(electric) <= problem.rules.max_buses_per_plug * plugs)


def define_share_constraints(model: Any, case: Case) -> None:
    """The bounds hold for the agency, not for each garage.

    min_share (diesel + electric) <= electric <= max_share (diesel + electric)
    """
    electric = sum(part.electric_buses for part in model.parts.values())
    fleet = electric + sum(part.diesel_buses for part in model.parts.values())
    model.min_share = pyo.Constraint(expr=electric >= case.min_electric_share * fleet)
    model.max_share = pyo.Constraint(expr=electric <= case.max_electric_share * fleet)
