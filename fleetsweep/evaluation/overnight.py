"""How a plan's buses are refilled for the next morning, or what that would take."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.evaluation.activities import vehicle_ids
from fleetsweep.evaluation.night_needs import Need, refill_needs
from fleetsweep.inputs.layout import Layout
from fleetsweep.solver.charging.sessions import bus_day
from fleetsweep.solver.model.problem import Charger
from fleetsweep.solver.model.solution import Plan, battery_blocks
from fleetsweep.tables.schema import OVERNIGHT_COLUMNS, table_of
from fleetsweep.util.units import DAY_S


class Night(NamedTuple):
    needs: dict[tuple[str, str], Need]
    """By garage and class."""
    sessions: pd.DataFrame
    """`OVERNIGHT_COLUMNS`. A garage with too few plugs has the sessions of as many as it needs."""

    @property
    def fits(self) -> bool:
        return all(need.fits for need in self.needs.values())


def night_of(layouts: Sequence[Layout], plans: Sequence[Plan]) -> Night:
    needs: dict[tuple[str, str], Need] = {}
    limits_kw: dict[str, float] = {}
    rows: list[dict[str, Any]] = []
    for layout, plan in zip(layouts, plans, strict=True):
        # A garage would add plugs like those of its first row: slow ones, unless it has only fast.
        power_kw = {site.site: site.power_kw for site in reversed(layout.sites)}
        homes = enumerate(zip(layout.garage_names, layout.problem.garage_places, strict=True))
        spare = [Charger(place, garage, power_kw[name], 0) for garage, (name, place) in homes]
        for garage, need in enumerate(refill_needs(layout.problem, plan, spare)):
            needs[layout.garage_names[garage], layout.bus_class] = need
            rows += _rows(layout, plan, garage, need) if need.plugs is not None else []
        if not layout.problem.rules.overnight:
            limits_kw |= {
                name: c.limit_kw
                for name, c in zip(layout.charger_sites, layout.problem.chargers, strict=True)
            }
    # Each class's night was planned as if it had the garage's limit to itself.
    for name, limit_kw in limits_kw.items():
        sharing = [key for key in needs if key[0] == name]
        if len(sharing) > 1 and sum(needs[key].peak_kw or 0 for key in sharing) > limit_kw:
            needs |= {key: needs[key]._replace(fits=False) for key in sharing}
    return Night(needs, table_of(rows, OVERNIGHT_COLUMNS))


def _rows(layout: Layout, plan: Plan, garage: int, need: Need) -> Iterator[dict[str, Any]]:
    """A row for each battery bus. Of each type, the first to be full takes tomorrow's first pull-out."""
    names, sessions = vehicle_ids(layout, plan), {session[0]: session[1:] for session in need.sessions}
    buses: dict[int, list[dict[str, Any]]] = defaultdict(list)
    pull_outs = defaultdict(list)
    for index, block in battery_blocks(layout.problem, plan, garage).items():
        day = bus_day(layout.problem, block)
        power_kw, start_s, end_s, kwh = sessions.get(index, (None, day.pull_in_s, day.pull_in_s, 0.0))
        session = {"start_s": start_s, "end_s": end_s, "kwh_charged": kwh, "power_kw": power_kw}
        buses[block.vehicle_type].append({"vehicle_id": names[block], "pull_in_s": day.pull_in_s, **session})
        pull_outs[block.vehicle_type].append((day.pull_out_s + DAY_S, names[block]))
    site = layout.garage_names[garage]
    for vehicle_type, own in buses.items():
        own.sort(key=lambda bus: bus["end_s"])
        for bus, (due_s, name) in zip(own, sorted(pull_outs[vehicle_type]), strict=True):
            yield {"site": site, "next_vehicle_id": name, "next_pull_out_s": due_s, **bus}
