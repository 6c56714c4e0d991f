# How much of today's blocks must be re-cut to electrify. At 0 the solver has a free hand. At 1000, which is
# more than a bus costs for a day, it changes a link only where it must.
grid:
  fleet.min_electric_share: [0, 0.5, 1]
  cost.block_change: [0, 10, 100, 1000]
