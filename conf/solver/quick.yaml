name: quick
seed: 0
cuts_per_trip: 10
min_searches: 4
