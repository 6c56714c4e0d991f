"""HiGHS, directly and through Pyomo: silent, on one thread, and with its return codes checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from fleetsweep.util.arrays import Floats, Ints

PRIMAL_SIMPLEX = 4
"""As the option `simplex_strategy`."""


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    set_options(highs, **{"output_flag": False, "threads": 1, **options})
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"set {name}")


def add_equations(highs: highspy.Highs, totals: Floats) -> None:
    """Add rows that must equal the totals, for `add_columns` to fill."""
    _check(highs.addRows(len(totals), totals, totals, 0, [], [], []), "add rows")


def add_columns(highs: highspy.Highs, costs: Floats, starts: Ints, rows: Ints, values: Floats) -> None:
    """Add non-negative variables, given in compressed sparse column form."""
    count = len(costs)
    costs, lower, upper = np.ascontiguousarray(costs), np.zeros(count), np.full(count, np.inf)
    _check(highs.addCols(count, costs, lower, upper, len(rows), starts, rows, values), "add columns")


@contextmanager
def _own_scheduler() -> Iterator[None]:
    """HiGHS keeps the thread count of its first run, and refuses to run with another.

    The program that calls fleetsweep may use HiGHS too, before or afterwards.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def run_to_optimum(highs: highspy.Highs) -> highspy.HighsSolution:
    with _own_scheduler():
        _check(highs.run(), "run")
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with status {highs.modelStatusToString(status)}")
    return highs.getSolution()


def best_integers(highs: highspy.Highs, start: NDArray[np.bool_]) -> Ints:
    """The columns of the best solution in whole numbers that is found, beginning with this one."""
    count, columns = len(start), np.arange(len(start))
    _check(highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8)), "make columns whole")
    _check(highs.setSolution(count, columns, start.astype(float)), "take a start")
    with _own_scheduler():
        _check(highs.run(), "run")
    return np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)


def solve_model(model: Any, **options: Any) -> Any | None:
    """Solve a Pyomo model and load its solution. Returns Pyomo's results, or None if it is infeasible.

    Raises `TimeoutError` if a limit on time or nodes comes before any solution.
    """
    from pyomo.contrib.solver.common.results import TerminationCondition as Ending
    from pyomo.contrib.solver.solvers.highs import Highs

    new_highs(**options)  # Pyomo would drop an option that HiGHS refuses, without a word.
    with _own_scheduler():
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
        timed_out = results.termination_condition in (Ending.maxTimeLimit, Ending.iterationLimit)
        raise (TimeoutError if timed_out else RuntimeError)(
            f"HiGHS ended with {results.termination_condition}"
        )
    results.solution_loader.load_vars()
    return results


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS failed to {action}")
