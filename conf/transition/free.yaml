# No mandate: whatever is cheapest.
min_electric_purchases: {}
