# Which battery? A smaller and a larger pack are for sale beside that of fleet.electric.
# 350 kWh is New Flyer's smallest long-range pack of 2021, by press reports; 700 kWh is an assumption.
# So is the price: that of fleet.electric, and $500 more for each kWh more.
types:
  small_battery:
    fuel: electric
    battery_kwh: 350
    price: ${fleetsweep.pack_price:${.battery_kwh},500}
  large_battery:
    fuel: electric
    battery_kwh: 700
    price: ${fleetsweep.pack_price:${.battery_kwh},500}
