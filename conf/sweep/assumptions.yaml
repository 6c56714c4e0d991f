# Each uncertain input at a low and a high multiple of its value, with all others as they are.
one_at_a_time:
  fleet.electric.price: [0.8, 1.2]
  cost.diesel_per_gallon: [0.7, 1.3]
  cost.electricity_per_kwh: [0.7, 1.3]
  fleet.electric.kwh_per_mile: [0.8, 1.2]
  fleet.design_day.battery_health: [0.875, 1.125]
  chargers.plug_price: [0.5, 1.5]
  schedule.deadhead_mph: [0.75, 1.25]
