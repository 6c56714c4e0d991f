# @package _global_
# What an agency needs before it buys. docs/planning.md gives the basis of each value.
defaults:
  - ideal
  - _self_
profile:
  name: planning
fleet:
  diesel:
    mpg: auto
    midlife_price: 50000
  electric:
    kwh_per_mile: auto
    midlife_price: 150000
  design_day:
    heating_kw: auto
    temperature_c: 0
    energy_margin: 0.1
cost:
  route_change: 5
  block_change: 10
  pull_out: 15
chargers:
  given_are_free: true
  power_kw: 150
  fast_margin: 0.25
  connect_minutes: 8
  dispensers: 3
  dispenser_price: 50000
  spare_ratio: 0.1
