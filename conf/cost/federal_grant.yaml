# The greatest federal shares in the United States.
grant_share:
  diesel: 0.80
  electric: 0.85
  chargers: 0.90
