agency:
  name: demo
  feed: demo
  date: '2026-01-07'
  garages:
  - name: east
    lat: 41.603
    lon: -100.166
    routes: []
    trip_id_pattern: null
    chargers: null
    fast_chargers: null
    limit_kw: null
    max_buses: null
  - name: west
    lat: 41.597
    lon: -100.234
    routes: []
    trip_id_pattern: null
    chargers: null
    fast_chargers: null
    limit_kw: null
    max_buses: null
  garage_table: []
  route_types: null
  agency_ids: []
  routes:
  - '1'
  exclude_routes: []
  exclude_services: []
  keep_repeated_services: false
  max_dropped_share: 0.2
  shapeless_detour_factor: 1.1
  max_garage_miles: 50.0
  trips_per_estimated_garage: 2500
  footprint_radius_miles: 2.0
  synthetic: true
profile:
  name: study
  explain: false
fleet:
  min_electric_share: 1.0
  max_electric_share: 1.0
  hold_share: false
  spare_ratio: 0.0
  diesel:
    price: 500000.0
    midlife_price: 0.0
    maintenance_per_mile: 0.88
    max_charge_kw: null
    owned: 0
    for_sale: true
    mpg: 3.7
    gallons_per_hour: 0.0
  electric:
    price: 600000.0
    midlife_price: 0.0
    maintenance_per_mile: 0.64
    max_charge_kw: null
    owned: 0
    for_sale: true
    battery_kwh: 440.0
    soc_min: 0.15
    soc_max: 0.95
    kwh_per_mile: 2.36
    kwh_per_hour: 0.0
  types:
    fuel_cell:
      price: 1400000.0
      mpg: 6.7
      fuel: hydrogen
    old:
      owned: 2
      for_sale: false
      battery_kwh: 324.0
      fuel: electric
  design_day:
    battery_health: 1.0
    heating_kw: 0.0
  classes: {}
cost:
  diesel_per_gallon: 3.7
  electricity_per_kwh: 0.12
  tariff: null
  operator_per_hour: 0.0
  lifetime_years: 12.0
  discount_rate: 0.04
  days_per_year: 365.0
  grant_share:
    diesel: 0.0
    electric: 0.0
    chargers: 0.0
  co2_kg_per_gallon: 10.21
  co2_kg_per_kwh: 0.373
  fuels:
    cng:
      price: 2.0
      co2_kg: 7.3
      zero_emission: false
      station_price: 2000000.0
    hydrogen:
      price: 9.0
      co2_kg: 10.0
      zero_emission: true
      station_price: 5000000.0
chargers:
  power_kw: 125.0
  efficiency: 0.95
  connect_minutes: 3.0
  scale_range:
  - 0.01
  - 0.03
  seed: 1
  allocation_bound: 1.0
  multiplier: 1.0
  plug_price: 0.0
  fast_power_kw: 450.0
  fast_share: 0.0
  fast_plug_price: 0.0
  site_limit_kw: null
  terminal_stops: []
  terminal_count: 0
  terminal_plugs: 2
  overnight: false
  size: false
  grid_price_per_kw: 0.0
  terminal_site_price: 0.0
  max_buses_per_plug: null
  given_are_free: false
  for_sale: true
schedule:
  deadhead_mph: 20.0
  detour_factor: 1.3
  same_place_miles: 0.125
  max_deadhead_minutes: 30.0
  min_layover_minutes: 0.0
  layover_share: 0.0
  trust_published_blocks: false
  max_layover_minutes: 60.0
  deadhead_table: null
sweep:
  grid: {}
  one_at_a_time: {}
  agencies: []
solver:
  name: default
  seed: 0
  cuts_per_trip: 1.5
  min_searches: 2
  pricing_rounds: 1
  pricing_sweeps: 10
  energy_steps: 128
  target_gap: 0.05
  time_limit_seconds: null
units:
  system: us
  currency: $
output: results
resume: true
feeds_dir: feeds
tracking:
  uri: null
ray:
  address: null
  cpus: null
