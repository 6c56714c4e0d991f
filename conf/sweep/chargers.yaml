# How many plugs, and how strong.
grid:
  chargers.multiplier: [0.1, 0.25, 0.5, 1]
  chargers.power_kw: [50, 125, 450]
