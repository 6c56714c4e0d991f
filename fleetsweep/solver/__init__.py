"""Vehicle and charging schedules from plain arrays. Knows no GTFS, Ray or MLflow.

The modules here are what all methods share:

    problem, rates, cases    the question: a garage's day, its prices, and a scenario of several garages
    blocks, packing, usage   the answer: a plan, its compact form, and its cost
    links, shares, deadline  the rules on linking trips, on the electric share and on solving time
    diesel                   the exact all-diesel plan, which is the baseline and the first start
    kernel, highs            how numba and HiGHS are called

Each subpackage is one method or role:

    agency    the front door, `solve.solve_cases`: chooses the tasks, and pools what they find
    search    improves one garage's plan by cut and rematch
    pricing   puts prices on trips, which prove floors and lead to plans
    bounds    turns floors and relaxations into lower bounds, and proves infeasibility
    charging  times the sessions of a finished plan
    exact     `solver=exact`
    kept      `solver=keep_blocks`

Import from modules, never through a package's `__init__`: `kernel` follows import lines to their files.
"""
