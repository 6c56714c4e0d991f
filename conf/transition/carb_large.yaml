# California's Innovative Clean Transit rule for a large agency (13 CCR 2023.1).
min_electric_purchases:
  "2023": 0.25
  "2026": 0.5
  "2029": 1
