# @package _global_
# What an agency needs before it buys. docs/planning.md gives the basis of each value.
defaults:
  - ideal
  - _self_
profile:
  name: planning
fleet:
  diesel:
    midlife_price: 50000
  electric:
    midlife_price: 150000
chargers:
  given_are_free: true
