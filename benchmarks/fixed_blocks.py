"""How many of the diesel optimum's blocks an electric bus could run as they are, with a plug always free.

python benchmarks/fixed_blocks.py AGENCY [AGENCY ...]
"""

import sys

from agencies import agency_settings

from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.sweep import build_sweep
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.solution import TripChain
from fleetsweep.solver.model.vehicles import ELECTRIC

if __name__ == "__main__":
    for agency in sys.argv[1:]:
        case, fits = build_sweep(read_agency(agency_settings(agency))).cases[-1], []
        for problem in case.problems:
            fitter = Fitter(fleet_data_of(problem, case.rates[0]))
            drafts = (
                fitter.best_draft(TripChain(ELECTRIC, block.trips))
                for block in diesel_optimum(problem, case.rates[0])
            )
            fits += [draft is not None and draft.is_valid for draft in drafts]
        print(f"{agency}: {sum(fits)} of {len(fits)} blocks fit")
