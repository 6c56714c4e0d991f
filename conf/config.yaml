# Later entries win. Each default file is loaded before its group, so a preset need only list what it changes.
defaults:
  - _self_
  - fleet/default
  - cost/default
  - chargers/default
  - schedule/default
  - transition/default
  - solver/default
  - profile: study
  - agency: demo
  - fleet: null
  - cost: null
  - chargers: null
  - schedule: null
  - transition: null
  - sweep: single
  - solver: null

# An agency file gives `name` and `feed`, and may leave out the rest.
agency:
  date: null
  garages: []
  garage_table: []
  route_types: null
  agency_ids: []
  routes: []
  exclude_routes: []
  exclude_services: []
  keep_repeated_services: false
  max_dropped_share: 0.2
  shapeless_detour_factor: 1.1
  max_garage_miles: 50
  trips_per_estimated_garage: 2500
  footprint_radius_miles: 2
  monthly_temperatures_c: null
  synthetic: false

profile:
  name: study
  explain: false

sweep:
  grid: {}
  one_at_a_time: {}
  agencies: []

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
