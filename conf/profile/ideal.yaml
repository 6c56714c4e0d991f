# @package _global_
# A purchase for a garage that runs exactly to plan. These values stay as they are.
# docs/planning.md gives the basis of each value.
profile:
  name: ideal
  explain: true
fleet:
  min_electric_share: 0
  spare_ratio: 0.2
  diesel:
    price: 600000
  electric:
    price: 983000
    battery_kwh: 525
  design_day:
    battery_health: 0.8
    heating_kw: 10
cost:
  operator_per_hour: 40
  days_per_year: auto
chargers:
  size: true
  plug_price: 150000
  fast_plug_price: 700000
  terminal_site_price: 200000
  grid_price_per_kw: 650
schedule:
  min_layover_minutes: 5
  layover_share: 0.1
  trust_published_blocks: true
