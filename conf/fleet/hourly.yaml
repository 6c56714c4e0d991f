# Energy by the hour of driving, and none by the mile.
electric:
  kwh_per_mile: 0
  kwh_per_hour: 70
