# What each step of margin costs, against the buses that it keeps from running short.
grid:
  fleet.design_day.energy_margin: [0, 0.05, 0.1, 0.15, 0.2, 0.3]
