power_kw: 125
efficiency: 0.95
connect_minutes: 3
scale_range: [0.01, 0.03]
seed: 1
allocation_bound: 1
multiplier: 1
plug_price: 0
fast_power_kw: 450
fast_share: 0
fast_plug_price: 0
site_limit_kw: null
terminal_stops: []
terminal_count: 0
terminal_plugs: 2
overnight: false
