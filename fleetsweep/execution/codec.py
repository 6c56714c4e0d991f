"""The solver's values as JSON, and back. Unlike a pickle, it runs no code and survives a moved class."""

import base64
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from fleetsweep.solver.bounds.cuts import Capacity, ExactCut, LagrangianCut
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.fixed_blocks.causes import Cause
from fleetsweep.solver.fixed_blocks.choice import Electrification
from fleetsweep.solver.fixed_blocks.feasibility import Bus
from fleetsweep.solver.fixed_blocks.tasks import Today
from fleetsweep.solver.fixed_blocks.today import KeptBlock
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.counts import CountLimits
from fleetsweep.solver.lns.fitter import Draft
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.case import Outcome, PlugPoint, PriceBound, Verdict
from fleetsweep.solver.model.options import Deadline
from fleetsweep.solver.model.packing import PackedPlans
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import BusRates, OwnedBuses, Rates, SchedulingRates, Station
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.transition.model import Assets, Cohort, CohortYear, FailingRules
from fleetsweep.solver.transition.yearly_master import Purchases

_SEARCH_RESULTS = (TaskResult, Day, LagrangianCut, Rates, BusRates, Outcome, PackedPlans, Verdict)
_PRICING_RESULTS = (DiveStart, CountLimits, PlugPoint, PriceBound, OwnedBuses, Station, SchedulingRates)
_KEPT_RESULTS = (Today, KeptBlock, Cause, Bus, Draft, Block, Visit, Electrification)
_YEARLY_RESULTS = (Purchases, Capacity, ExactCut, Cohort, Assets, CohortYear, FailingRules)
_RESULTS = (*_SEARCH_RESULTS, *_PRICING_RESULTS, *_KEPT_RESULTS, *_YEARLY_RESULTS)
_RECORDS = {kind.__name__: kind for kind in _RESULTS}


def encoded(value: Any, deadlines: list[Deadline] | None = None) -> Any:
    """Plain values stay as they are; any other becomes `{kind: content}`, a record by its fields' names.

    Two kinds occur only among a task's inputs. A problem becomes its key. A deadline is left out, and added
    to `deadlines`: it has no bearing on a task that ends in time.
    """
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, bytes):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, Problem):
        return {"Problem": value.key}
    if isinstance(value, Deadline) and deadlines is not None:
        deadlines.append(value)
        return None
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
        return {type(value).__name__: {name: encoded(getattr(value, name), deadlines) for name in names}}
    if isinstance(value, Mapping):
        return {"dict": [encoded(list(pair), deadlines) for pair in value.items()]}
    items = [encoded(item, deadlines) for item in value]
    return items if isinstance(value, list) else {"tuple": items}


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "bytes":
            return base64.b64decode(content)
        case "array":
            return np.array(content)
        case "tuple":
            return tuple(decoded(content))
        case "dict":
            return dict(decoded(content))
    return _RECORDS[kind](**{name: decoded(item) for name, item in content.items()})
