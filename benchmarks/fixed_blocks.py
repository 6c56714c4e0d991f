"""How many of the diesel optimum's blocks an electric bus could run as they are, with a plug always free.

python benchmarks/fixed_blocks.py AGENCY [AGENCY ...]
"""

import sys

from agencies import agency_settings

from fleetsweep.intake import take_in
from fleetsweep.reading import read_agency
from fleetsweep.solver.blocks import Route
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.search.fitter import Fitter

if __name__ == "__main__":
    for agency in sys.argv[1:]:
        case, fits = take_in(read_agency(agency_settings(agency))).cases[-1], []
        for problem in case.problems:
            fitter = Fitter(timetable_of(problem, case.rates))
            drafts = (
                fitter.best_draft(Route(True, block.trips)) for block in diesel_optimum(problem, case.rates)
            )
            fits += [draft is not None and draft.is_valid for draft in drafts]
        print(f"{agency}: {sum(fits)} of {len(fits)} blocks fit")
