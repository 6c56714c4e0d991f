name: quick
seed: 0
cuts_per_trip: 3
min_searches: 4
