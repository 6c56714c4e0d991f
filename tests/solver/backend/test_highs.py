import highspy
import pyomo.environ as pyo
import pytest

from fleetsweep.solver.backend.highs import solve_model
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.model.rates import BusRates, Rates


@pytest.fixture
def run_on_two_threads():
    """As the program that calls fleetsweep might."""

    def run():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVariable(obj=1)
        assert highs.run() == highspy.HighsStatus.kOk

    highspy.Highs.resetGlobalScheduler(True)
    yield run
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.buses = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.enough = pyo.Constraint(expr=2 * model.buses >= 5)
    model.cost = pyo.Objective(expr=model.buses)
    return model


def test_a_bound_is_found_between_runs_with_other_threads(shuttle_problem, run_on_two_threads, bound_of):
    run_on_two_threads()
    bound = bound_of(
        [(shuttle_problem([(0, 60, 1)] * 2), [LagrangianCut(50.0, (1.0, 1.0), least_buses=2)])],
        Rates(BusRates(100.0), BusRates(120.0)),
    )
    assert bound == pytest.approx(50 + 2 * 101)
    run_on_two_threads()


def test_a_model_is_solved_between_runs_with_other_threads(run_on_two_threads, model):
    run_on_two_threads()
    assert solve_model(model).incumbent_objective == 3
    run_on_two_threads()


@pytest.mark.parametrize("option", [{"mip_relative_gap": 0.0}, {"mip_feasibility_tolerance": 0.0}])
def test_an_option_that_highs_refuses_is_an_error(model, option):
    with pytest.raises(RuntimeError, match="failed to set mip_"):
        solve_model(model, **option)
