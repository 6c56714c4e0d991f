# Big Blue Bus, Santa Monica. Garage positions are from the National Transit Database; the names are ours.
name: bbb
feed: http://gtfs.bigbluebus.com/current.zip
garages:
  - {name: santa_monica, lat: 34.01526, lon: -118.48837}
