# Cabin heating on a day near 0 C.
electric:
  kwh_per_hour: 10
