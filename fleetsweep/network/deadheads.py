"""Distances and times of empty running."""

import numpy as np

from fleetsweep.geometry import great_circle_miles
from fleetsweep.settings import Schedule
from fleetsweep.solver.problem import Floats


def deadhead_miles(origins: Floats, destinations: Floats, schedule: Schedule) -> Floats:
    """Road miles from each origin (row) to each destination (column), both given as (lat, lon) rows."""
    straight = great_circle_miles(origins[:, :1], origins[:, 1:], destinations[:, 0], destinations[:, 1])
    return np.where(straight < schedule.same_place_miles, 0.0, straight * schedule.detour_factor)


def deadhead_seconds(miles: Floats, schedule: Schedule) -> Floats:
    return np.ceil(miles / schedule.deadhead_mph * 3600)
