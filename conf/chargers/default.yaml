power_kw: 125
efficiency: 0.95
connect_minutes: 3
scale_range: [0.01, 0.03]
seed: 1
allocation_bound: 1
multiplier: 1
