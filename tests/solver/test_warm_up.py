import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
import gc
from dataclasses import replace
from numba.core.dispatcher import Dispatcher
from fleetsweep import Options
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import solve_cases
from fleetsweep.solver.warm_up import sample_case, warm_up_tasks

def loaded():
    kernels = (one for one in gc.get_objects() if isinstance(one, Dispatcher))
    ours = (one for one in kernels if "fleetsweep" in one.__module__)
    return {(one.__name__, str(kind)) for one in ours for kind in one.signatures}

case = sample_case()
nightly = replace(case.problems[0], rules=replace(case.problems[0].rules, overnight=True))
run_in_turn("", warm_up_tasks([case]))
before = loaded()
options = Options(cuts_per_trip=1, pricing_sweeps=4, target_gap=0)
solve_cases([case, replace(case, problems=(nightly,))], options)
print(*sorted({name for name, _ in before}))
print(*sorted({name for name, _ in loaded() - before}))
"""


def test_the_warm_up_leaves_a_run_nothing_to_compile_and_skips_what_it_does_not_need():
    warm, late = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert {"rematch", "forward_pass", "_anneal"} <= set(warm.split())
    assert "cheapest_session" not in warm.split()
    assert late == ""
