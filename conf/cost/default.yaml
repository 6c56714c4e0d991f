diesel_per_gallon: 3.70
electricity_per_kwh: 0.12
operator_per_hour: 0
lifetime_years: 12
discount_rate: 0.04
days_per_year: 365
