diesel_per_gallon: 3.70
electricity_per_kwh: 0.12
tariff: null
operator_per_hour: 0
route_change: 0
block_change: 0
pull_out: 0
lifetime_years: 12
discount_rate: 0.04
days_per_year: 365
grant_share:
  diesel: 0
  electric: 0
  chargers: 0
co2_kg_per_gallon: 10.21
co2_kg_per_kwh: 0.373
# All of these are assumptions. docs/model.md explains them.
fuels:
  cng: # By the diesel gallon equivalent.
    price: 2.00
    co2_kg: 7.3
    zero_emission: false
    station_price: 2000000
  hydrogen: # By the kilogram, made from natural gas.
    price: 9.00
    co2_kg: 10
    zero_emission: true
    station_price: 5000000
