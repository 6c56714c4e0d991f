# One mixed-fleet scenario and its diesel-only baseline.
grid: {}
