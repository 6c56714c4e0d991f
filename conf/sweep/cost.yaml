# The study's sweep: an electric bus costs from 1.0 to 1.4 times the default diesel bus.
grid:
  fleet.electric.price:
    [500000, 520000, 540000, 560000, 580000, 600000, 620000, 640000, 660000, 680000, 700000]
