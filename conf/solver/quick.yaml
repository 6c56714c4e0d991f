name: quick
cuts_per_trip: 3
min_searches: 4
pricing_rounds: 0
