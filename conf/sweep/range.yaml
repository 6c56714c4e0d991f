# Battery size against consumption: ranges from 50 to 270 miles.
grid:
  fleet.electric.battery_kwh: [220, 440, 600]
  fleet.electric.kwh_per_mile: [1.8, 2.36, 3.5]
