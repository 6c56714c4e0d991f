# @package _global_
# The fleet is held at each share, so the curve shows the cost of every mix.
fleet:
  hold_share: true
sweep:
  grid:
    fleet.min_electric_share: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
