# The default battery at 80% of its capacity when new.
electric:
  battery_kwh: 352
