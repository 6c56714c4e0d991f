# Knoxville Area Transit. Garage positions are from the National Transit Database; the names are ours.
name: kat
feed: https://knoxville.syncromatics.com/gtfs
garages:
  - {name: magnolia, lat: 35.97757, lon: -83.91264}
