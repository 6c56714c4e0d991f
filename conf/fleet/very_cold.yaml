# Cabin heating on a day near -10 C.
electric:
  kwh_per_hour: 25
