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
  - name: west
    lat: 41.597
    lon: -100.234
    routes: []
    trip_id_pattern: null
    chargers: null
  route_types: null
  agency_ids: []
  routes:
  - '1'
  max_dropped_share: 0.2
  shapeless_detour_factor: 1.1
  max_garage_miles: 50.0
  trips_per_estimated_garage: 2500
  footprint_radius_miles: 2.0
  synthetic: true
fleet:
  min_electric_share: 0.01
  max_electric_share: 1.0
  diesel:
    price: 500000.0
    mpg: 3.7
    gallons_per_hour: 0.0
    maintenance_per_mile: 0.88
  electric:
    price: 600000.0
    battery_kwh: 440.0
    soc_min: 0.15
    soc_max: 0.95
    kwh_per_mile: 2.36
    kwh_per_hour: 0.0
    maintenance_per_mile: 0.64
cost:
  diesel_per_gallon: 3.7
  electricity_per_kwh: 0.12
  operator_per_hour: 0.0
  lifetime_years: 12.0
  discount_rate: 0.04
  days_per_year: 365.0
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
schedule:
  deadhead_mph: 20.0
  detour_factor: 1.3
  same_place_miles: 0.125
  max_deadhead_minutes: 30.0
  min_layover_minutes: 0.0
  max_layover_minutes: 60.0
sweep:
  grid:
    fleet.electric.price:
    - 500000
    - 700000
  agencies: []
solver:
  name: quick
  seed: 0
  cuts_per_trip: 0.5
  min_searches: 4
  pricing_rounds: 0
  pricing_sweeps: 60
  energy_steps: 128
  target_gap: 0.005
  time_limit_seconds: null
output: results
feeds_dir: feeds
tracking:
  uri: null
ray:
  address: null
  cpus: null
