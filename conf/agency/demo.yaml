# Larkfield, a generated town. Its timetable and garages are synthetic.
name: demo
feed: demo
synthetic: true
garages:
  - {name: east, lat: 41.6030, lon: -100.1660}
  - {name: west, lat: 41.5970, lon: -100.2340}
