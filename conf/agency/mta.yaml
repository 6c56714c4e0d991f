# MTA, Manhattan. Garage positions are from the National Transit Database; the names are ours.
# A trip id begins with its depot code. Routes under any other code go to the nearest garage.
name: mta
feed: https://rrgtfsfeeds.s3.amazonaws.com/gtfs_m.zip
garages:
  - {name: quill, lat: 40.75982, lon: -73.99928, trip_id_pattern: "^MQ_"}
  - {name: manhattanville, lat: 40.81940, lon: -73.95938, trip_id_pattern: "^MV_"}
  - {name: tuskegee, lat: 40.78798, lon: -73.94958, trip_id_pattern: "^OH_"}
  - {name: hale, lat: 40.82120, lon: -73.93586, trip_id_pattern: "^OF_"}
