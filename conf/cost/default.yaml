diesel_per_gallon: 3.70
electricity_per_kwh: 0.12
tariff: null
operator_per_hour: 0
lifetime_years: 12
discount_rate: 0.04
days_per_year: 365
grant_share:
  diesel: 0
  electric: 0
  chargers: 0
co2_kg_per_gallon: 10.21
co2_kg_per_kwh: 0.373
