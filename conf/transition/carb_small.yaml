# California's Innovative Clean Transit rule for a small agency (13 CCR 2023.1).
min_electric_purchases:
  "2026": 0.25
  "2029": 1
