"""One valid plan for the four-trip line, as the solver's blocks and as a table written out by hand."""

from math import nan

import pandas as pd
import pytest

from fleetsweep.network import ProblemBuilder
from fleetsweep.plan.vocabulary import ACTIVITY_COLUMNS
from fleetsweep.solver.blocks import Block, Visit

ELECTRIC = ("main", "main-electric-001", "electric")
DIESEL = ("main", "main-diesel-001", "diesel")
ROWS = [
    (*DIESEL, "pull_out", 2500, 3700, 10, None, None, 0, nan, nan),
    (*DIESEL, "revenue_trip", 3700, 5400, 12, "t4", None, 0, nan, nan),
    (*DIESEL, "pull_in", 5400, 6000, 5, None, None, 0, nan, nan),
    (*ELECTRIC, "pull_out", 3000, 3600, 5, None, None, 0, nan, 90),
    (*ELECTRIC, "revenue_trip", 3600, 5400, 10, "t1", None, 0, nan, 70),
    (*ELECTRIC, "deadhead_to_trip", 5400, 6000, 5, None, None, 0, nan, 60),
    (*ELECTRIC, "layover_at_trip", 6000, 6600, 0, None, None, 0, nan, 60),
    (*ELECTRIC, "revenue_trip", 6600, 8400, 10, "t2", None, 0, nan, 40),
    (*ELECTRIC, "deadhead_to_station", 8400, 9600, 10, None, "main", 0, nan, 20),
    (*ELECTRIC, "layover_at_station", 9600, 9780, 0, None, "main", 0, nan, 20),
    (*ELECTRIC, "waiting", 9780, 10000, 0, None, "main", 0, nan, 20),
    (*ELECTRIC, "charging", 10000, 11800, 0, None, "main", 50, 100, 70),
    (*ELECTRIC, "layover_at_station", 11800, 13800, 0, None, "main", 0, nan, 70),
    (*ELECTRIC, "deadhead_from_station", 13800, 14400, 5, None, "main", 0, nan, 60),
    (*ELECTRIC, "revenue_trip", 14400, 16200, 10, "t3", None, 0, nan, 40),
    (*ELECTRIC, "pull_in", 16200, 17400, 10, None, None, 0, nan, 20),
]


@pytest.fixture
def activities():
    return pd.DataFrame(ROWS, columns=list(ACTIVITY_COLUMNS)).astype(ACTIVITY_COLUMNS)


@pytest.fixture
def blocks():
    return Block(0, False, (1,)), Block(0, True, (0, 2, 3), (Visit(2, 0, 10000, 11800),))


@pytest.fixture
def layouts(line_network, line_settings):
    return ProblemBuilder(line_network).layouts(line_settings)


@pytest.fixture
def sites(layouts):
    return pd.DataFrame(layouts[0].sites)
