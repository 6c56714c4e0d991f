# CTA, Chicago. Garage positions are from the National Transit Database; the names are ours.
name: cta
feed: https://www.transitchicago.com/downloads/sch_data/google_transit.zip
garages:
  - {name: 103rd, lat: 41.70993, lon: -87.58146}
  - {name: 74th, lat: 41.75936, lon: -87.66760}
  - {name: 77th, lat: 41.75235, lon: -87.63003}
  - {name: chicago, lat: 41.89458, lon: -87.73147}
  - {name: forest_glen, lat: 41.98415, lon: -87.76453}
  - {name: kedzie, lat: 41.87642, lon: -87.70724}
  - {name: north_park, lat: 41.97613, lon: -87.70694}
