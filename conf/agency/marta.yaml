# MARTA, Atlanta. Garage positions are from the National Transit Database; the names are ours.
name: marta
feed: https://www.itsmarta.com/google_transit_feed/google_transit.zip
garages:
  - {name: hamilton, lat: 33.66338, lon: -84.38475}
  - {name: laredo, lat: 33.78319, lon: -84.26847}
  - {name: perry, lat: 33.79029, lon: -84.44140}
