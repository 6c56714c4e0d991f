name: thorough
cuts_per_trip: 3
min_searches: 4
pricing_rounds: 5
pricing_sweeps: 100
energy_steps: 256
target_gap: 0.003
