"""HiGHS, directly and through Pyomo: silent, on one thread, and with its return codes checked."""

from typing import Any

import highspy
import numpy as np

from fleetsweep.solver.problem import Floats, Ints


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        _check(highs.setOptionValue(name, value), f"set {name}")
    return highs


def add_columns(highs: highspy.Highs, costs: Floats, starts: Ints, rows: Ints, values: Floats) -> None:
    """Add non-negative variables, given in compressed sparse column form."""
    count = len(costs)
    costs, lower, upper = np.ascontiguousarray(costs), np.zeros(count), np.full(count, np.inf)
    _check(highs.addCols(count, costs, lower, upper, len(rows), starts, rows, values), "add columns")


def run_to_optimum(highs: highspy.Highs) -> highspy.HighsSolution:
    _check(highs.run(), "run")
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with status {highs.modelStatusToString(status)}")
    return highs.getSolution()


def solve_model(model: Any, **options: Any) -> Any | None:
    """Solve a Pyomo model and load its solution. Returns Pyomo's results, or None if it is infeasible.

    Raises `TimeoutError` if the time limit comes before any solution.
    """
    from pyomo.contrib.solver.common.results import TerminationCondition as Ending
    from pyomo.contrib.solver.solvers.highs import Highs

    results = Highs().solve(
        model,
        threads=1,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
    )
    if results.incumbent_objective is None:
        if results.termination_condition in (Ending.provenInfeasible, Ending.infeasibleOrUnbounded):
            return None
        timed_out = results.termination_condition == Ending.maxTimeLimit
        raise (TimeoutError if timed_out else RuntimeError)(
            f"HiGHS ended with {results.termination_condition}"
        )
    results.solution_loader.load_vars()
    return results


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS failed to {action}")
