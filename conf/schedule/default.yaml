deadhead_mph: 20
detour_factor: 1.3
same_place_miles: 0.125
max_deadhead_minutes: 30
min_layover_minutes: 0
max_layover_minutes: 60
deadhead_table: null
