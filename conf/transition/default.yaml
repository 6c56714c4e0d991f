enabled: false
roster: null
roster_agency: null
roster_sheets: []
first_year: null
last_year: null
min_electric_purchases: {}
min_electric_fleet: {}
budget: null
price_change:
  diesel: 0
  electric: 0
  plugs: 0
garages: {}
target_gap: 0.01
