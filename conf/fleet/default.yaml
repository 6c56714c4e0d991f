min_electric_share: 0.01
max_electric_share: 1.0
hold_share: false
spare_ratio: 0
diesel:
  price: 500000
  mpg: 3.7
  gallons_per_hour: 0
  maintenance_per_mile: 0.88
  midlife_price: 0
  max_charge_kw: null
  owned: 0
  for_sale: true
electric:
  price: 600000
  battery_kwh: 440
  soc_min: 0.15
  soc_max: 0.95
  kwh_per_mile: 2.36
  kwh_per_hour: 0
  auxiliary_kw: 0
  heating_kw_per_c: null
  cooling_kw_per_c: null
  heater: electric
  design_day_kw: null
  maintenance_per_mile: 0.64
  midlife_price: 0
  max_charge_kw: null
  owned: 0
  for_sale: true
types: {}
route_factors: {}
design_day:
  battery_health: 1
  heating_kw: 0
  temperature_c: null
  energy_margin: 0
classes: {}
